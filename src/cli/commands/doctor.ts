import { type Command, EXIT, packageVersion, parseArguments } from "../command.js";
import { CONNECTION_HELP, CONNECTION_OPTIONS, checkProtocol, connector, withClient } from "../connection.js";
import { examine } from "../doctor/examine.js";
import { formatReport } from "../doctor/report.js";
import { loadFolder } from "../entity-files.js";

export const doctor: Command = {
  name: "doctor",
  usage: "[folder] [--scratch <layout>] [--json] [--protocol <name>]",
  summary: "Try the library's assumptions on your server",
  help: `It only reads, unless you give --scratch. With a folder of entity files, it checks those too and reads their
layouts. The report holds no password, token or record value.

Options:
  --scratch <layout> Also try writes, on this layout's table. It must be empty, and is left so.
  --json             Print { version, node, protocol, "checks": [{ id, title, status, detail, remedy }] }
${CONNECTION_HELP}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      ...CONNECTION_OPTIONS,
      scratch: { type: "string" },
      json: { type: "boolean" },
    });
    const protocol = checkProtocol(values.protocol);
    const connect = connector(protocol, terminal);
    const metadata = positionals.length > 0 ? await loadFolder(positionals) : undefined;
    const { findings, isConnected } = await withClient(protocol, terminal, (client) =>
      examine(client, { protocol, connect, metadata, scratch: values.scratch }, terminal),
    );
    if (terminal.signal.aborted) {
      // What was cut short is no finding, but records that are left behind must not go unmentioned.
      const left = findings.find(({ id, status }) => id === "cleanup" && status === "failed");
      if (left) terminal.note(`The scratch table is not empty. ${left.detail}`);
      return EXIT.interrupted;
    }

    const report = { version: packageVersion(), node: process.version, protocol, checks: findings };
    terminal.print(values.json ? JSON.stringify(report, null, 2) : formatReport(report));
    if (!isConnected) return EXIT.failed;
    return findings.some(({ status }) => status === "failed") ? EXIT.findings : EXIT.fine;
  },
};

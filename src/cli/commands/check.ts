import { findDrift } from "../../design/drift/check.js";
import { type DriftSource, databaseSource, exportSource } from "../../design/drift/sources.js";
import { MetadataError, type MetadataIssue } from "../../errors/index.js";
import { type Command, EXIT, parseArguments, printable } from "../command.js";
import { CONNECTION_HELP, CONNECTION_OPTIONS, withClient } from "../connection.js";
import { DESIGN_HELP, DESIGN_OPTIONS, readDesign } from "../design-file.js";
import { formatIssues, loadFolder } from "../entity-files.js";

interface Report {
  readonly issues: readonly MetadataIssue[];
  readonly warnings: readonly MetadataIssue[];
}

export const check: Command = {
  name: "check",
  usage: "<folder> [--json] [--from <export>] [--protocol <name>]",
  summary: "Compare entity files with the database's layouts",
  help: `Run it before a deployment. It changes nothing in the database. Warnings do not change the exit code.

Options:
  --json             Print { "issues": [{ file, line, code, entity, field, message }] }, and any "warnings"
${DESIGN_HELP}
${CONNECTION_HELP}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      ...CONNECTION_OPTIONS,
      ...DESIGN_OPTIONS,
      json: { type: "boolean" },
    });
    const { from, protocol, json } = values;
    const { signal } = terminal;
    let report: Report;
    try {
      const metadata = await loadFolder(positionals);
      const compare = (source: DriftSource): Promise<Report> =>
        findDrift(metadata, source, {
          signal,
          onProgress: (done, total) => terminal.progress?.(`Checking: ${done} of ${total}`),
        });
      report =
        from === undefined
          ? await withClient(protocol, terminal, async (client) =>
              compare(await databaseSource(client, signal)),
            )
          : await compare(exportSource(await readDesign(from, terminal), protocol === "odata"));
    } catch (error) {
      if (!(error instanceof MetadataError)) throw error;
      const issues = error.issues.map(({ file, line, message }) => ({
        file,
        line,
        code: error.code,
        message,
      }));
      report = { issues, warnings: [] };
    }

    const { issues, warnings } = report;
    if (json) {
      terminal.print(JSON.stringify(warnings.length > 0 ? report : { issues }, null, 2));
    } else {
      for (const { file, line, message } of warnings)
        terminal.print(printable(`${file}:${line}: warning: ${message}`));
      const fit = `The entity files fit the ${from === undefined ? "database" : "export"}.`;
      terminal.print(issues.length > 0 ? await formatIssues(issues) : fit);
    }
    return issues.length > 0 ? EXIT.findings : EXIT.fine;
  },
};

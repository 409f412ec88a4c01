import { MetadataError, type MetadataIssue } from "../../errors/index.js";
import { checkMetadata } from "../../mapping/drift.js";
import { type Command, EXIT, parseArguments } from "../command.js";
import { CONNECTION_HELP, CONNECTION_OPTIONS, withClient } from "../connection.js";
import { formatIssues, loadFolder } from "../entity-files.js";

export const check: Command = {
  name: "check",
  usage: "<folder> [--json] [--protocol data-api|xml]",
  summary: "Compare entity files with the database's layouts",
  help: `Run it before a deployment. It changes nothing in the database.

Options:
  --json             Print { "issues": [{ file, line, code, entity, field, message }] }
${CONNECTION_HELP}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      ...CONNECTION_OPTIONS,
      json: { type: "boolean" },
    });
    let issues: readonly MetadataIssue[];
    try {
      const metadata = await loadFolder(positionals);
      issues = await withClient(values.protocol, terminal, (client) =>
        checkMetadata({ metadata, client, signal: terminal.signal }),
      );
    } catch (error) {
      if (!(error instanceof MetadataError)) throw error;
      issues = error.issues.map(({ file, line, message }) => ({ file, line, code: error.code, message }));
    }

    if (values.json) terminal.print(JSON.stringify({ issues }, null, 2));
    else
      terminal.print(issues.length > 0 ? await formatIssues(issues) : "The entity files fit the database.");
    return issues.length > 0 ? EXIT.findings : EXIT.fine;
  },
};

import { MetadataError } from "../../errors/index.js";
import { type Command, counted, EXIT, parseArguments } from "../command.js";
import { formatIssues, loadFolder, noteCustomTypes } from "../entity-files.js";

export const validate: Command = {
  name: "validate",
  usage: "<folder>",
  summary: "Report every fault in a folder of entity files",
  help: "It checks each file against the schema, and the files against each other. It needs no server.",

  async run(args, terminal) {
    const { positionals } = parseArguments(args, {});
    try {
      const metadata = await loadFolder(positionals);
      noteCustomTypes(metadata, terminal, () => "createMapper will need it in its types option.");
      terminal.print(`${counted(metadata.entities.length, "entity is", "entities are")} valid.`);
      return EXIT.fine;
    } catch (error) {
      if (!(error instanceof MetadataError)) throw error;
      terminal.print(await formatIssues(error.issues));
      return EXIT.findings;
    }
  },
};

import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { UsageError } from "../../errors/index.js";
import { type Command, EXIT, parseArguments, parsePairs, wrongUse } from "../command.js";
import { loadFolder, noteCustomTypes } from "../entity-files.js";
import { generateTypes, SIGNATURE } from "../generate/generate-types.js";

export const generate: Command = {
  name: "generate",
  usage: "<folder> [--out <file>] [--check] [options]",
  summary: "Write TypeScript types for the entities",
  help: `Give the file's Entities type to createMapper<Entities>().

Options:
  --out <file>                The file to write. Without it, the types are printed
  --check                     Write nothing, and exit with 1 if the file is out of date
  --force                     Overwrite a file that this command did not write
  --type name=module#Export   The TypeScript type of a custom field type. May be repeated
  --class Name=module#Export  Your own class for an entity. May be repeated

A module is written as the generated file will import it: --type money=./money.js#Money
TypeScript's own types need no module: --type tags=string[]`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      out: { type: "string" },
      check: { type: "boolean" },
      force: { type: "boolean" },
      type: { type: "string", multiple: true },
      class: { type: "string", multiple: true },
    });
    const { out, check, force } = values;
    if (check && out === undefined) throw wrongUse("--check needs --out, the file to compare with.");
    const stray = positionals.find((path) => /\.[cm]?ts$/.test(path));
    if (stray) throw wrongUse(`Name the file to write with --out ${stray}.`);
    const types = parsePairs("--type", values.type, "name=module#Export");
    const classes = parsePairs("--class", values.class, "Name=module#Export");
    const metadata = await loadFolder(positionals);
    const code = generateTypes(metadata, { types, classes });
    noteCustomTypes(metadata, terminal, (type) =>
      Object.hasOwn(types, type) ? undefined : `Its values are unknown without --type ${type}=module#Export.`,
    );

    if (out === undefined) {
      terminal.print(code.trimEnd());
      return EXIT.fine;
    }
    const existing = await readGenerated(out);
    if (existing === code) {
      terminal.print(`${out} is up to date.`);
      return EXIT.fine;
    }
    if (check) {
      const state = existing === undefined ? "does not exist" : "is out of date";
      terminal.print(`${out} ${state}. Run this command without --check to write it.`);
      return EXIT.findings;
    }
    if (existing?.trim() && !existing.includes(SIGNATURE) && !force) {
      const message = `${out} was not written by this command. Name another file, or add --force to overwrite it.`;
      throw new UsageError(message, { code: "file-exists" });
    }
    await mkdir(dirname(out), { recursive: true });
    await writeFile(out, code);
    terminal.print(`Wrote ${out}.`);
    return EXIT.fine;
  },
};

/** The file as it was generated: a checkout or an editor may have added CRs and a byte-order mark. */
async function readGenerated(file: string): Promise<string | undefined> {
  try {
    return (await readFile(file, "utf8")).replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") return undefined;
    throw code === "EISDIR" ? wrongUse(`--out must name a file, and "${file}" is a folder.`) : error;
  }
}

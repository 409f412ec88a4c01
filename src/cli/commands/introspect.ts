import { existsSync, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { LayoutDescription } from "../../client/port.js";
import { AuthenticationError, FileMakerError, ProtocolError, UsageError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import {
  type Command,
  counted,
  EXIT,
  parseArguments,
  printable,
  type Terminal,
  wrongUse,
} from "../command.js";
import { type Client, CONNECTION_HELP, CONNECTION_OPTIONS, withClient } from "../connection.js";
import { draftEntities, type EntityFile } from "../introspect/draft-entities.js";
import { fitsInXml } from "../introspect/xml-text.js";

export const introspect: Command = {
  name: "introspect",
  usage: "[layouts...] --out <folder> [--force] [--protocol data-api|xml]",
  summary: "Write entity files for the database's layouts",
  help: `Without names it reads every layout. Relations are inferred among the layouts of one run.

Options:
  --out <folder>     Where to write the files
  --force            Overwrite files that exist
${CONNECTION_HELP}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      ...CONNECTION_OPTIONS,
      out: { type: "string" },
      force: { type: "boolean", default: false },
    });
    if (values.out === undefined) throw wrongUse("Name the folder for the entity files with --out.");
    if (statSync(values.out, { throwIfNoEntry: false })?.isFile()) {
      throw wrongUse(`--out must name a folder, and "${values.out}" is a file.`);
    }

    const { layouts, skipped } = await withClient(values.protocol, terminal, async (client) => {
      const names = chooseLayouts(positionals, await client.layouts({ signal: terminal.signal }));
      const layouts = await describeAll(names, client, terminal);
      return { layouts, skipped: names.length - layouts.length };
    });
    const files = draftEntities(layouts);
    await writeFiles(files, values.out, values.force);

    for (const { fileName, unmapped } of files) {
      const remark = unmapped > 0 ? ` (${unmapped} not mapped: see its comments)` : "";
      terminal.print(`Wrote ${join(values.out, fileName)}${remark}`);
    }
    if (skipped > 0) terminal.print(`${counted(skipped, "layout")} could not be read.`);
    return skipped > 0 ? EXIT.findings : EXIT.fine;
  },
};

/** Sorted, so that the same layouts always give the same files. */
function chooseLayouts(wanted: readonly string[], available: readonly string[]): string[] {
  const chosen = wanted.map((name) => {
    const match = available.includes(name)
      ? name
      : available.find((o) => o.toLowerCase() === name.toLowerCase());
    if (match !== undefined) return match;
    const message = `The database has no layout "${name}" that this account can use.`;
    throw new UsageError(message + didYouMean(name, available), { code: "unknown-layout" });
  });
  if (available.length === 0) {
    const message = "The database has no layout that this account can use. Check its privilege set.";
    throw new UsageError(message, { code: "unknown-layout" });
  }
  return [...new Set(wanted.length > 0 ? chosen : available)].sort();
}

/** One layout that the server will not describe does not cost the user the others. */
async function describeAll(
  names: readonly string[],
  client: Client,
  terminal: Terminal,
): Promise<LayoutDescription[]> {
  const layouts: LayoutDescription[] = [];
  for (const [index, name] of names.entries()) {
    terminal.note(printable(`[${index + 1}/${names.length}] ${name}`));
    try {
      if (fitsInXml(name))
        layouts.push({ ...(await client.describe(name, { signal: terminal.signal })), name });
      else terminal.note("  Skipped: XML cannot hold this name. Rename the layout.");
    } catch (error) {
      if (!concernsOneLayout(error)) throw error;
      terminal.note(printable(`  Skipped: ${error.message}`));
    }
  }
  return layouts;
}

function concernsOneLayout(error: unknown): error is Error {
  if (error instanceof FileMakerError) return !(error instanceof AuthenticationError);
  return error instanceof UsageError || (error instanceof ProtocolError && error.status === 404);
}

async function writeFiles(files: readonly EntityFile[], folder: string, force: boolean): Promise<void> {
  const existing = files.map(({ fileName }) => join(folder, fileName)).filter((path) => existsSync(path));
  if (existing.length > 0 && !force) {
    const message = "Nothing was written, since these files exist. Add --force to overwrite them.";
    throw new UsageError([message, ...existing].join("\n  "), { code: "file-exists" });
  }
  await mkdir(folder, { recursive: true });
  for (const { fileName, xml } of files)
    await writeFile(join(folder, fileName), xml, { flag: force ? "w" : "wx" });
}

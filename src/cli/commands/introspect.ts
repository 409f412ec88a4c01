import { existsSync, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { FileMakerClient, LayoutDescription } from "../../client/port.js";
import type { Draft, EntityFile } from "../../design/draft/entities.js";
import { draftFromExport } from "../../design/draft/from-export.js";
import { draftFromServer } from "../../design/draft/from-server.js";
import { fitsInXml } from "../../design/draft/xml-text.js";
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
import {
  type Client,
  CONNECTION_HELP,
  CONNECTION_OPTIONS,
  checkProtocol,
  withClient,
} from "../connection.js";
import { DESIGN_HELP, DESIGN_OPTIONS, readDesign } from "../design-file.js";

const LONGEST_TO_DO = 20;

export const introspect: Command = {
  name: "introspect",
  usage: "[layouts...] --out <folder> [--from <export>] [options]",
  summary: "Write entity files for a database",
  help: `With --from it writes an entity for each table, with the relations of the file's graph.
Without, it asks the server, writes one for each layout, and infers relations from names.
Name layouts to get only theirs.

Options:
  --out <folder>     Where to write the files
  --force            Overwrite files that exist
${DESIGN_HELP}
${CONNECTION_HELP}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      ...CONNECTION_OPTIONS,
      ...DESIGN_OPTIONS,
      out: { type: "string" },
      force: { type: "boolean", default: false },
    });
    if (values.out === undefined) throw wrongUse("Name the folder for the entity files with --out.");
    if (statSync(values.out, { throwIfNoEntry: false })?.isFile()) {
      throw wrongUse(`--out must name a folder, and "${values.out}" is a file.`);
    }

    const { files, toDo, skipped } =
      values.from === undefined
        ? await withClient(values.protocol, terminal, (client) => askServer(positionals, client, terminal))
        : await readExport(positionals, values.from, values.protocol, terminal);
    await writeFiles(files, values.out, values.force);

    for (const { fileName, unmapped } of files) {
      const remark = unmapped > 0 ? ` (${unmapped} not mapped: see its comments)` : "";
      terminal.print(`Wrote ${join(values.out, fileName)}${remark}`);
    }
    if (skipped > 0) terminal.print(`${counted(skipped, "layout")} could not be read.`);
    if (toDo.length > 0) terminal.print(printable(formatToDo(toDo)));
    return skipped > 0 ? EXIT.findings : EXIT.fine;
  },
};

interface Outcome extends Draft {
  /** How many layouts could not be read. */
  readonly skipped: number;
}

async function readExport(
  wanted: string[],
  path: string,
  protocol: string,
  terminal: Terminal,
): Promise<Outcome> {
  const addressesTables = checkProtocol(protocol) === "odata";
  return { ...draftFromExport(await readDesign(path, terminal), wanted, addressesTables), skipped: 0 };
}

async function askServer(wanted: readonly string[], client: Client, terminal: Terminal): Promise<Outcome> {
  const available = await client.layouts({ signal: terminal.signal });
  const names = chooseLayouts(wanted, available);
  const layouts = await describeAll(names, client, terminal);
  const unread = available.filter((name) => !names.includes(name));
  const { addressesTables }: FileMakerClient = client;
  return { ...draftFromServer(layouts, unread, addressesTables), skipped: names.length - layouts.length };
}

function formatToDo(sentences: readonly string[]): string {
  const lines = sentences.slice(0, LONGEST_TO_DO).map((sentence) => `  - ${sentence}`);
  const rest = sentences.length - lines.length;
  if (rest > 0) lines.push(`  There are ${rest} more. Name the layouts that you need, to see only theirs.`);
  return [
    "",
    "To map more, do this in FileMaker, and then run introspect again with --force:",
    ...lines,
  ].join("\n");
}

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

import { readFile, stat } from "node:fs/promises";
import type { FieldDescription } from "../../client/port.js";
import { MapperError, MetadataError, UsageError } from "../../errors/index.js";
import { decodeText } from "../../metadata/decode.js";
import { sameName, splitRepetition } from "../../testing/engine/names.js";
import { isTemporal, parseMoment } from "../../testing/engine/temporal.js";
import type { TestServer } from "../../testing/index.js";
import { wrongUse } from "../command.js";
import { SeedReader, type SeedRecord, seedFault } from "./seed-reader.js";

const MAX_MEBIBYTES = 64;
const FORMATS = { date: "MM/dd/yyyy", time: "HH:mm:ss", timestamp: "MM/dd/yyyy HH:mm:ss" };

/** Adds a seed file's records to the server, in the file's order, and gives their number. */
export async function loadSeed(server: TestServer, file: string, decimalSeparator: string): Promise<number> {
  const text = await readText(file);
  const records = new SeedReader(file, text, decimalSeparator).records();
  const layouts = new Map<string, readonly FieldDescription[]>();
  // XML publishing can address every layout; the Data API none with a slash in its name.
  const client = server.client({ protocol: "xml" });
  for (const record of records) {
    const { layout, fields, offset } = record;
    try {
      server.seed(layout, [fields]);
      if (!layouts.has(layout)) layouts.set(layout, (await client.describe(layout)).fields);
      assertValidDates(record, layouts.get(layout) ?? []);
    } catch (error) {
      throw error instanceof MapperError ? seedFault(file, text, offset, error.message) : error;
    }
  }
  await client.close();
  return records.length;
}

async function readText(file: string): Promise<string> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats || stats.isDirectory()) throw wrongUse(`There is no seed file at ${file}.`);
  if (stats.size > MAX_MEBIBYTES * 1024 * 1024) {
    throw wrongUse(`${file} is larger than ${MAX_MEBIBYTES} MiB, the limit for a seed file.`);
  }
  try {
    return decodeText(await readFile(file), file);
  } catch (cause) {
    throw cause instanceof MetadataError
      ? new UsageError(cause.message, { code: "invalid-seed", cause })
      : cause;
  }
}

/** `seed` stores any text, as an import does. In a file, an ISO date is a slip that would fail every read. */
function assertValidDates({ fields }: SeedRecord, described: readonly FieldDescription[]): void {
  for (const [key, content] of Object.entries(fields)) {
    const [name] = splitRepetition(key);
    const kind = described.find((field) => sameName(field.name, name))?.result;
    if (kind === undefined || !isTemporal(kind)) continue;
    for (const value of [content].flat()) {
      if (typeof value !== "string" || value === "" || parseMoment(kind, value) !== undefined) continue;
      const message = `"${value}" is not a ${kind} that the field "${key}" can hold. Write it as ${FORMATS[kind]}.`;
      throw new UsageError(message, { code: "invalid-seed" });
    }
  }
}

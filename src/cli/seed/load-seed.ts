import { readFile, stat } from "node:fs/promises";
import { getHeapSpaceStatistics, getHeapStatistics } from "node:v8";
import { MapperError, MetadataError, UsageError } from "../../errors/index.js";
import { decodeText } from "../../metadata/decode.js";
import type { TestServer } from "../../testing/index.js";
import { wrongUse } from "../command.js";
import { SeedReader, seedFault } from "./seed-reader.js";

const MAX_MEBIBYTES = 64;
const RECORDS_PER_HEAP_CHECK = 1000;
/** The heap's limit counts the young generation too, and requests need room later. */
const USABLE_SHARE_OF_HEAP = 0.72;

/** Adds a seed file's records to the server, in the file's order, and gives their number. */
export async function loadSeed(server: TestServer, file: string, decimalSeparator: string): Promise<number> {
  const text = await readText(file);
  let count = 0;
  new SeedReader(file, text, decimalSeparator).read(({ layout, fields, offset }) => {
    try {
      // In a file, an ISO date is a slip that would fail every read.
      server.seed(layout, [fields], { checkDates: true });
    } catch (error) {
      throw error instanceof MapperError ? seedFault(file, text, offset, error.message) : error;
    }
    if (++count % RECORDS_PER_HEAP_CHECK === 0) assertRoom(file, count);
  });
  return count;
}

/** Running out of memory would end the process with no word of the cause. */
function assertRoom(file: string, count: number): void {
  const lasting = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith("new_"));
  const used = lasting.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  if (used < getHeapStatistics().heap_size_limit * USABLE_SHARE_OF_HEAP) return;
  throw wrongUse(
    `The first ${count} records of ${file} fill Node's memory. Seed fewer, or give it more: ` +
      "NODE_OPTIONS=--max-old-space-size=4096",
  );
}

async function readText(file: string): Promise<string> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats || stats.isDirectory()) throw wrongUse(`There is no seed file at ${file}.`);
  if (stats.size > MAX_MEBIBYTES * 1024 * 1024) {
    throw wrongUse(`${file} is larger than ${MAX_MEBIBYTES} MiB, the limit for a seed file.`);
  }
  try {
    // Node keeps a long string that it reads from UTF-16 outside the heap, which leaves that to the records.
    return Buffer.from(decodeText(await readFile(file), file), "utf16le").toString("utf16le");
  } catch (cause) {
    throw cause instanceof MetadataError
      ? new UsageError(cause.message, { code: "invalid-seed", cause })
      : cause;
  }
}

import type { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { cutOff, notAnExport, pastLimit, Unreadable } from "./faults.js";

const MOST_GIGABYTES = 2;
const CHUNK_BYTES = 256 * 1024;

export interface LoadOptions {
  readonly signal?: AbortSignal | undefined;
  /** Told how much of a file has been read, from 0 to 1. */
  readonly onProgress?: ((fraction: number, path: string) => void) | undefined;
}

/** A file's text, piece by piece, unpacked where it is gzipped. Bytes that cannot be decoded become U+FFFD. */
export async function* readText(path: string, { signal, onProgress }: LoadOptions): AsyncGenerator<string> {
  const { size } = await stat(path);
  assertSize(size);
  const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let bytes = 0;
  try {
    for await (const chunk of unpacked(file)) {
      signal?.throwIfAborted();
      bytes += chunk.length;
      assertSize(bytes);
      decoder ??= decoderFor(chunk);
      if (size > 0) onProgress?.(file.bytesRead / size, path);
      yield decoder.decode(chunk, { stream: true });
    }
  } catch (error) {
    const code = (error as NodeJS.ErrnoException | undefined)?.code;
    if (code === "Z_BUF_ERROR") throw cutOff();
    throw code === "Z_DATA_ERROR" ? new Unreadable("is a damaged gzip file. Pack or copy it again.") : error;
  } finally {
    file.destroy();
  }
}

function assertSize(bytes: number): void {
  if (bytes > MOST_GIGABYTES * 2 ** 30) throw pastLimit(`more than ${MOST_GIGABYTES} GB of XML`);
}

async function* unpacked(file: Readable): AsyncGenerator<Buffer> {
  const chunks: AsyncIterableIterator<Buffer> = file[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  const whole = (async function* () {
    yield first.value;
    yield* chunks;
  })();
  const isGzip = first.value.toString("hex", 0, 2) === "1f8b";
  // A failure of the pipeline also fails the iteration of its last stream.
  yield* isGzip ? pipeline(Readable.from(whole), createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : whole;
}

/** Goes by the first bytes, since an export's declaration often names no encoding, or the one that it once had. */
function decoderFor(start: Buffer): InstanceType<typeof TextDecoder> {
  const mark = start.toString("hex", 0, 4);
  if (mark === "00010000") throw notAnExport("it is the database itself");
  if (mark === "504b0304") throw new Unreadable("is a zip archive. Unpack it first.");
  if (/^(fffe0000|0000|..000000)/.test(mark)) throw notAnExport("it is in UTF-32, or is not text");
  if (/^(fffe|..00)/.test(mark)) return new TextDecoder("utf-16le");
  if (/^(feff|00)/.test(mark)) return new TextDecoder("utf-16be");
  const declared = /^<\?xml[^>]*\sencoding=["']((?!utf)[\w-]+)/i.exec(start.toString("latin1", 0, 200))?.[1];
  if (declared === undefined || /ascii/i.test(declared)) return new TextDecoder();
  throw new Unreadable(
    `declares the encoding ${declared}. Export it again: FileMaker writes UTF-16 or UTF-8.`,
  );
}

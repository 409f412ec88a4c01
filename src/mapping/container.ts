import type { Readable } from "node:stream";

/** The value of a `stream` field. Its content is fetched only when asked for, and anew each time. */
export abstract class Container {
  /** The last part of the container's URL. The Data API makes that up, and keeps only the extension. */
  abstract readonly fileName: string;

  /** The content as a stream, which never holds the whole file in memory. */
  abstract stream(options?: { readonly signal?: AbortSignal | undefined }): Readable;
  /** The whole content. */
  abstract bytes(options?: { readonly signal?: AbortSignal | undefined }): Promise<Uint8Array>;
}

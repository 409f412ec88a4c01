import { ProtocolError } from "../../errors/index.js";
import { networkFailure } from "./failures.js";
import { describeRequest, type HttpRequest } from "./request.js";
import type { Watchdog } from "./watchdog.js";

/** Claris advises against longer ones, though most servers take them. */
const LONGEST_SAFE_URL = 2000;

/** A reply whose body has yet to be read, in one of three ways. */
export class Reply {
  /** FileMaker's code. The reader sets it, for the log. */
  errorCode: number | undefined;
  /** How many records the reply holds. The reader sets it, for the log. */
  recordCount: number | undefined;
  readonly status: number;
  readonly headers: Headers;
  /** Names the request in messages, as in `update on layout "Invoices"`. */
  get during(): string {
    return describeRequest(this.#request);
  }

  readonly #body: ReadableStreamDefaultReader<Uint8Array> | undefined;
  readonly #request: HttpRequest;
  readonly #watchdog: Watchdog;
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(response: Response, request: HttpRequest, watchdog: Watchdog, maxBytes: number) {
    this.status = response.status;
    this.headers = response.headers;
    this.#body = response.body?.getReader();
    this.#request = request;
    this.#watchdog = watchdog;
    this.#maxBytes = maxBytes;
  }

  /** The whole body in the pieces that it came in, under the size limit. */
  async whole(): Promise<Uint8Array[]> {
    const chunks: Uint8Array[] = [];
    for (let chunk = await this.#read(); chunk; chunk = await this.#read()) chunks.push(this.#counted(chunk));
    return chunks;
  }

  /** The body piece by piece, under the size limit. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.#read(); chunk; chunk = await this.#read()) yield this.#counted(chunk);
  }

  /** A file of any size, to be read after the request has returned. Only a silence times out. */
  async *file(): AsyncGenerator<Uint8Array> {
    try {
      for (;;) {
        const chunk = await this.#watchdog.watch(this.#read());
        if (!chunk) return;
        yield chunk;
      }
    } finally {
      this.discard();
    }
  }

  /** Drops what is left of the body. */
  discard(): void {
    this.#body?.cancel().catch(() => {});
  }

  /** The error for a reply that is not the protocol's, such as an error page. It never quotes the body. */
  unexpected(expected: string, likelyCause: string = causeOf(this, this.#request.url)): ProtocolError {
    return this.#error("unexpected-reply", `is not ${expected}. ${likelyCause}`);
  }

  /** The error for a reply that begins as the protocol's, but breaks off or is garbled. A read is repeated. */
  malformed(problem: string): ProtocolError {
    return this.#error("malformed-reply", `${problem}. It may have been cut off on its way.`);
  }

  async #read(): Promise<Uint8Array | undefined> {
    try {
      this.#watchdog.signal.throwIfAborted();
      return (await this.#body?.read())?.value;
    } catch (cause) {
      throw networkFailure(this.#request, cause);
    }
  }

  #counted(chunk: Uint8Array): Uint8Array {
    this.#bytes += chunk.length;
    if (this.#bytes <= this.#maxBytes) return chunk;
    const remedy = "Lower pageSize, put fewer fields on the layout, or raise maxReplyBytes.";
    throw this.#error("reply-too-large", `is larger than ${this.#maxBytes} bytes. ${remedy}`);
  }

  #error(code: string, problem: string): ProtocolError {
    const { status } = this;
    const contentType = this.headers.get("content-type") ?? undefined;
    const subject = `The reply to the ${this.during} (HTTP ${status}, ${contentType ?? "no content type"})`;
    return new ProtocolError(`${subject} ${problem}`, { code, status, contentType });
  }
}

function causeOf({ status, headers }: Reply, url: string): string {
  if (status >= 300 && status < 400) {
    const location = headers.get("location") ?? "";
    const target = URL.canParse(location) ? ` to ${new URL(location).origin}` : "";
    return `It redirects${target}, and credentials never follow a redirect: set url to the final address.`;
  }
  if (status === 401 || status === 403) return "A web server or proxy refused the credentials.";
  if (status < 500 && url.length > LONGEST_SAFE_URL) {
    return `The URL has ${url.length} characters, which may be too many. Attach a script with a long parameter to a find with criteria, or to an insert or update.`;
  }
  if (status === 404) return "Check the url, and that this way of publishing is enabled on the server.";
  if (status === 413 || status === 414 || status === 431) return "The request is too large for the server.";
  if (status === 429) return "A proxy limits the rate of requests: lower maxConcurrency.";
  if (status >= 500) return "FileMaker's engine behind the web server may be switched off or overloaded.";
  return "Check that the url is that of a FileMaker Server, with no login page in between.";
}

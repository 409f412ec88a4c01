import { FileMakerError, MapperError, ProtocolError, TransportError } from "../../errors/index.js";
import { describeRequest, type HttpRequest } from "./request.js";

/** System errors that arise before a connection exists, and so before any byte of the request left. */
const NO_CONNECTION = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$/;
const BAD_CERTIFICATE = /CERT|^UNABLE_TO_VERIFY_LEAF_SIGNATURE$|^ERR_SSL_WRONG_VERSION_NUMBER$/;
const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504]);

/** The error for a request that was under way when something ended it. */
export function interrupted(
  request: Pick<HttpRequest, "operation" | "layout" | "effect">,
  code: string,
  why: string,
  cause: unknown,
): TransportError {
  const advice =
    request.effect === "none" ? "" : " FileMaker may have carried it out: check before you repeat it.";
  return new TransportError(`The ${describeRequest(request)} ${why}.${advice}`, {
    code,
    outcome: "unknown",
    cause,
  });
}

/** The error for a rejection from `fetch` or from a reply's body. */
export function networkFailure(request: HttpRequest, cause: unknown): TransportError {
  const { code = "", syscall } = systemError(cause);
  const unsent = (kind: string, remedy: string): TransportError =>
    new TransportError(
      `The ${describeRequest(request)} could not reach ${new URL(request.url).origin} (${code}). ${remedy}`,
      { code: kind, outcome: "not-sent", cause },
    );
  if (BAD_CERTIFICATE.test(code)) {
    return unsent("tls-failed", "Check the server's certificate; NODE_EXTRA_CA_CERTS adds a private CA.");
  }
  if (NO_CONNECTION.test(code) || syscall === "connect") {
    return unsent("unreachable", "Check the url, and that the server is running.");
  }
  return interrupted(request, "connection-lost", `lost its connection${code && ` (${code})`}`, cause);
}

/** `fetch` wraps the system's error in a `cause`, and that in a list where a host has several addresses. */
function systemError(error: unknown, depth = 0): { code?: string; syscall?: string } {
  if (typeof error !== "object" || error === null || depth > 4) return {};
  const { code, syscall, cause, errors } = error as NodeJS.ErrnoException & { errors?: unknown[] };
  const inner = systemError(cause ?? errors?.[0], depth + 1);
  return inner.code === undefined && typeof code === "string" ? { code, syscall } : inner;
}

/**
 * What to throw for a reply that could not be read. A web server's refusal (3xx, 4xx) never reached FileMaker;
 * after any other unreadable reply, nobody knows what became of a write or a script.
 */
export function unreadable(request: HttpRequest, status: number, error: unknown): unknown {
  if (request.effect === "none" || (status >= 300 && status < 500)) return error;
  if (error instanceof MapperError && !(error instanceof ProtocolError)) return error;
  return interrupted(request, "unreadable-reply", `got an unreadable reply (HTTP ${status})`, error);
}

/** Whether sending the request again is both safe and likely to help. */
export function mayRepeat(request: HttpRequest, error: unknown): boolean {
  if (!(error instanceof MapperError) || error.committed) return false;
  if (typeof request.body === "object" && !request.body.repeatable) return false;
  if (error instanceof FileMakerError) {
    return error.code === "busy" || (error.code === "locked" && request.effect !== "script");
  }
  if (error.code === "unreachable") return true;
  if (request.effect !== "none") return false;
  // A timeout is not repeated: FileMaker is still working on the first request, and a second only adds load.
  if (error.code === "connection-lost" || error.code === "malformed-reply") return true;
  return error instanceof ProtocolError && PASSING_STATUSES.has(error.status ?? 0);
}

/** Runs a step that comes before a write, such as a login. However it fails, the write was not sent. */
export async function beforeSending<T>(step: Promise<T>): Promise<T> {
  try {
    return await step;
  } catch (error) {
    if (!(error instanceof TransportError) || error.outcome === "not-sent") throw error;
    throw new TransportError(error.message, { code: error.code, outcome: "not-sent", cause: error.cause });
  }
}

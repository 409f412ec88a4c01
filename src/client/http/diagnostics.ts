import { channel } from "node:diagnostics_channel";
import type { Logger } from "./options.js";
import { describeRequest, type HttpRequest, type Operation } from "./request.js";

/** One attempt at one request, as the logger and the `fm-entities:request` diagnostics channel get it. */
export interface RequestEvent {
  readonly protocol: "data-api" | "xml" | "odata";
  /** The server's host name or IP address. */
  readonly serverAddress: string;
  readonly serverPort: number;
  /** The HTTP method. */
  readonly method: HttpRequest["method"];
  readonly database: string;
  /** On OData, the table occurrence. */
  readonly layout: string | undefined;
  readonly operation: Operation;
  /** Counted from 1. */
  readonly attempt: number;
  /** When the attempt left the queue, in milliseconds since 1970. */
  readonly startTime: number;
  readonly durationMs: number;
  /** The HTTP status, where a reply came. */
  readonly status: number | undefined;
  /** FileMaker's code, where it gave one: 0 for success. */
  readonly code: number | undefined;
  /** How many records the reply held. */
  readonly recordCount: number | undefined;
  /** The `code` of the error, where the attempt failed. */
  readonly error: string | undefined;
}

const requests = channel("fm-entities:request");

/** Whether anyone would see an event. */
export function isObserved(logger: Logger | undefined): boolean {
  return logger !== undefined || requests.hasSubscribers;
}

/** The server that a request goes to, as an event names it. */
export function addressOf(url: string): Pick<RequestEvent, "serverAddress" | "serverPort"> {
  const { hostname, port, protocol } = new URL(url);
  const serverPort = Number(port || (protocol === "https:" ? 443 : 80));
  return { serverAddress: hostname.replace(/^\[|]$/g, ""), serverPort };
}

/** Publishes and logs an attempt. */
export function report(logger: Logger | undefined, event: RequestEvent): void {
  requests.publish(event);
  const subject = `FileMaker ${describeRequest({ ...event, isTable: event.protocol === "odata" })}`;
  if (event.error === undefined) log(logger, "debug", event, subject);
  else log(logger, "warn", event, `${subject} failed: ${event.error}`);
}

/** Writes one line to the log. */
export function log(logger: Logger | undefined, level: keyof Logger, details: object, message: string): void {
  try {
    if (!logger) return;
    // winston, known by its transports, would print a first argument that is followed by a second as text.
    if ("transports" in logger) Reflect.apply(logger[level], logger, [{ ...details, message }]);
    else logger[level](details, message);
  } catch {
    // A broken logger must not make a stored write look like a failed one.
  }
}

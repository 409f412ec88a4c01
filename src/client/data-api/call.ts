import { MapperError } from "../../errors/index.js";
import { nonEmptyName, unsupported, wholeNumber } from "../arguments.js";
import { FM, fileMakerError } from "../error-codes.js";
import { parseExactJson } from "../exact-json.js";
import { withoutSecret } from "../http/login.js";
import type { Reply } from "../http/reply.js";
import type { HttpRequest } from "../http/request.js";
import type { Transport } from "../http/transport.js";
import type { WireResponse } from "./wire.js";

/** One request to the Data API, short of its credentials. */
export interface Call<T> extends Omit<HttpRequest, "url" | "headers"> {
  /** From the database's URL on, already encoded. */
  readonly path: string;
  /** Where absent, a body is sent as JSON. */
  readonly headers?: HttpRequest["headers"];
  /** FileMaker codes besides 0 that are an answer and no error. */
  readonly accepts?: readonly number[];
  /** Makes the result. Any error from it but a `MapperError` marks the reply as malformed. */
  read(response: WireResponse, reply: Reply): T;
}

/** Sends a call in a client's session. */
export type Send = <T>(call: Call<T>) => Promise<T>;

interface Envelope {
  readonly messages?: readonly { readonly code?: unknown; readonly message?: unknown }[];
  readonly response?: WireResponse;
}

/** A name as one segment of a URL's path. */
export function segment(what: string, name: string): string {
  // URLs drop dot segments even when encoded, and web servers decode slashes before they route.
  if (!/^\.\.?$|[/\\]/.test(nonEmptyName(what, name))) return encodeURIComponent(name);
  throw unsupported(
    `The Data API cannot address the ${what} ${JSON.stringify(name)}: a name in a URL cannot hold a slash ` +
      'or a backslash, or be "." or "..". Rename it in FileMaker.',
  );
}

/** The path of a layout, to which its records and scripts are appended. */
export function layoutPath(layout: string): string {
  return `/layouts/${segment("layout", layout)}`;
}

/** The path of one record. */
export function recordPath(layout: string, recordId: number): string {
  return `${layoutPath(layout)}/records/${wholeNumber("record id", recordId)}`;
}

/** A URL's query with its `?`, or nothing. Unlike `URLSearchParams`, it spells a space `%20`. */
export function query(parameters: Readonly<Record<string, string>>): string {
  let text = "";
  for (const [name, value] of Object.entries(parameters)) {
    text += `${text ? "&" : "?"}${encodeURIComponent(name)}=${encodeURIComponent(value)}`;
  }
  return text;
}

/** Where a database's calls go, and with what credentials. */
interface Destination {
  readonly databaseUrl: string;
  readonly authorization: string | undefined;
  /** True where `authorization` is a password or a key, so that HTTP 401 means that it is wrong. */
  readonly logsIn?: boolean;
}

/** Sends a call and reads its reply. FileMaker's code decides, whatever the HTTP status. */
export function sendCall<T>(transport: Transport, destination: Destination, call: Call<T>): Promise<T> {
  const { databaseUrl, authorization, logsIn } = destination;
  const { operation, layout, effect, method, body, signal, precondition } = call;
  const headers: Record<string, string> = { ...call.headers };
  if (authorization) headers.authorization = authorization;
  if (typeof body === "string") headers["content-type"] = "application/json";
  const url = databaseUrl + call.path;

  return transport.send(
    { operation, layout, effect, method, url, headers, body, signal, precondition },
    async (reply) => {
      const { messages, response } = parseEnvelope(await reply.whole(), reply);
      const { code, message } = messages?.[0] ?? {};
      const unauthenticated = logsIn && reply.status === 401;
      if (!/^-?\d+$/.test(String(code))) {
        if (unauthenticated) throw fileMakerError(FM.badLogin, { during: reply.during, unauthenticated });
        throw reply.unexpected("the Data API's JSON");
      }
      reply.errorCode = Number(code);
      if (reply.errorCode !== 0 && !call.accepts?.includes(reply.errorCode)) {
        const detail = typeof message === "string" ? withoutSecret(message, authorization) : undefined;
        throw fileMakerError(reply.errorCode, { during: reply.during, detail, unauthenticated });
      }
      try {
        reply.recordCount = response?.data?.length;
        return call.read(response ?? {}, reply);
      } catch (error) {
        throw error instanceof MapperError ? error : reply.malformed("lacks what the Data API promises");
      }
    },
  );
}

function parseEnvelope(chunks: readonly Uint8Array[], reply: Reply): Envelope {
  try {
    return Object(parseExactJson(chunks));
  } catch {
    const text = Buffer.concat(chunks).toString();
    if (text === "" && reply.status === 200) throw reply.malformed("is empty");
    if (!text.trimStart().startsWith("{")) return {};
    // The SyntaxError is left out because it quotes the text, which may hold a token or a record's values.
    throw reply.malformed("is not complete JSON");
  }
}

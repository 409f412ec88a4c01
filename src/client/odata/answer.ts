import { amend } from "../../errors/amend.js";
import type { FileMakerError, MapperError } from "../../errors/index.js";
import { FM, fileMakerError } from "../error-codes.js";
import type { Reply } from "../http/reply.js";
import { GATEWAY_STATUSES } from "../http/statuses.js";
import { parseReplyJson } from "./json.js";

/** A JSON object as the server sent it: a record, a list or an error. */
export type WireObject = Readonly<Record<string, unknown>>;

/** The answer to one request, whether it came alone or as a part of a batch. */
export interface Answer {
  readonly status: number;
  readonly headers: Pick<Headers, "get">;
  /** Absent where the body is empty or no JSON object. */
  readonly body: WireObject | undefined;
}

/** OData's own codes for a query that it could not parse or run. */
export const URL_SYNTAX = -1002;
export const QUERY_ERRORS: readonly number[] = [URL_SYNTAX, 8309, 8310];

const NO_SUCH_TABLE = -1020;
const NO_SUCH_RECORD = -1023;
const MALFORMED_BATCH = -1015;
const UNRUNNABLE = [
  "bad-request",
  "OData could not run the request",
  "Check that the account may read its fields, that their types are as mapped, and that no proxy encodes URLs again.",
] as const;

/** Reads the body of a reply that is not a batch. */
export async function answerOf(reply: Reply): Promise<Answer> {
  return { status: reply.status, headers: reply.headers, body: bodyOf(await reply.whole(), reply) };
}

/** The JSON object that these bytes hold, if they begin as one. */
export function bodyOf(chunks: readonly Uint8Array[], reply: Reply): WireObject | undefined {
  return chunks.length === 0
    ? undefined
    : (reply.jsonObject(chunks, parseReplyJson) as WireObject | undefined);
}

/** The error that an answer stands for, or nothing for a success. FileMaker's code decides before the status. */
export function failureOf({ status, body }: Answer, reply: Reply): MapperError | undefined {
  // A gateway's `{ "error": { "code": "504" } }` must not pass for FileMaker's word that nothing was stored.
  const refusal = GATEWAY_STATUSES.has(status) ? undefined : refusalIn(body, reply);
  if (status === 401) {
    const refused = reply.refusal(refusal?.errorCode ?? FM.badLogin, { unauthenticated: true });
    return amend(refused, "The account also needs the extended privilege fmodata.");
  }
  if (refusal || (status >= 200 && status < 300)) return refusal;
  const notServed = "Check the url and the database, and that OData is enabled on the server.";
  return reply.unexpected("OData's JSON", status === 404 ? notServed : undefined);
}

/** The error for an object of the form `{ error: { code, message } }`. */
export function refusalIn(holder: unknown, reply: Reply): FileMakerError | undefined {
  const { code, message } = Object(Object(holder).error);
  if (typeof code !== "string" || !/^-?\d+$/.test(code)) return undefined;
  const errorCode = Number(code);
  if (errorCode === NO_SUCH_TABLE) return missingTable(reply.during);
  if (errorCode === NO_SUCH_RECORD) return reply.refusal(FM.recordMissing);
  const detail = typeof message === "string" ? message : undefined;
  const isUnrunnable = errorCode === MALFORMED_BATCH || QUERY_ERRORS.includes(errorCode);
  return reply.refusal(errorCode, { detail, explanation: isUnrunnable ? UNRUNNABLE : undefined });
}

/** The error for a table occurrence that OData does not know. It is 105, as for a layout on the other protocols. */
export function missingTable(during: string, hint = ""): FileMakerError {
  const remedy =
    `${hint} OData does not use layouts: give the entity a "table" attribute. ` +
    "The account needs fmodata in the file that holds the table.";
  const explanation = ["layout-missing", "there is no such table occurrence", remedy.trim()] as const;
  return fileMakerError(FM.layoutMissing, { during, explanation });
}

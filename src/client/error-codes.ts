import { AuthenticationError, ConflictError, FileMakerError } from "../errors/index.js";

/** FileMaker's numbers for the outcomes that clients act on. */
export const FM = {
  noPrivilege: 9,
  recordMissing: 101,
  scriptMissing: 104,
  portalMissing: 110,
  badLogin: 212,
  conflict: 306,
  noMatch: 401,
  sessionExpired: 952,
} as const;

const PRIVILEGES = "Check the account's privilege set.";
const TRY_LATER = "Try again once the other user or script has finished.";
const CHECK_TYPE = "Check the mapped type against the field's type.";
const CHECK_VALIDATION = "FileMaker does not name the field: compare the values with the validation options.";
const FEWER_SESSIONS = "Try again later, and use fewer sessions: close clients, or share a tokenStore.";
const CHECK_REQUEST = "Check the names in the call; if they are right, report this as a bug.";

type Explanation = readonly [code: string, meaning: string, remedy: string];

// biome-ignore format: a table reads best with one row to a line
const EXPLANATIONS: Readonly<Record<number, Explanation>> = {
  1: ["cancelled", "the action was cancelled", "Look for a script or a validation rule that stops it."],
  3: ["command-unavailable", "a command is not available here", "Use only script steps that a server can run."],
  4: ["bad-request", "the command is unknown", CHECK_REQUEST],
  9: ["access-denied", "the account lacks a privilege", "Check its privilege set, which also needs fmrest for the Data API, or fmxml for XML."],
  10: ["bad-request", "the request lacks something that it needs", CHECK_REQUEST],
  18: ["authentication-failed", "the file asks for an account", "Give a username and a password."],
  101: ["record-missing", "there is no such record", "It may have been deleted."],
  102: ["field-missing", "a field is not on the layout", "Put it there, or correct its name."],
  104: ["script-missing", "there is no such script", "Check its name, and that the account may run it."],
  105: ["layout-missing", "there is no such layout", "Check its name, and that the account may see it."],
  106: ["table-missing", "there is no such table", "Check the table occurrence's name."],
  108: ["value-list-missing", "there is no such value list", "Check its name."],
  110: ["portal-missing", "the layout has no such portal or related table", "Check the portal's object name and table occurrence."],
  111: ["repetition-missing", "the field has no such repetition", "Use fewer values, or define more repetitions."],
  200: ["access-denied", "the account may not do this to the record", PRIVILEGES],
  201: ["field-read-only", "a field cannot be changed", "Map calculations, summaries and protected fields as read-only."],
  202: ["access-denied", "the account may not use a field", PRIVILEGES],
  210: ["authentication-failed", "the account is switched off", "Activate it in the file's security settings."],
  211: ["authentication-failed", "the password has expired", "Set a new one in FileMaker Pro."],
  212: ["authentication-failed", "the account name or the password is wrong", "Check both."],
  214: ["authentication-failed", "too many logins have failed", "Check the password, and wait before trying again."],
  300: ["locked", "the file is in use", TRY_LATER],
  301: ["locked", "someone else has the record open", TRY_LATER],
  302: ["locked", "someone else is using the table", TRY_LATER],
  303: ["locked", "someone is changing the database's schema", TRY_LATER],
  306: ["conflict", "the record has changed since it was read", "Read it again and repeat the change, or force the write."],
  400: ["invalid-criteria", "the find has no criteria", "Give at least one value to look for."],
  401: ["no-match", "no record matches", "Check the criteria."],
  408: ["wrong-field-type", "a field is of the wrong type for this", "An upload needs a container field."],
  413: ["wrong-field-type", "a field is of the wrong kind for this", "A global needs global storage and the name Table::Field."],
  500: ["validation-failed", "a date is not valid", CHECK_TYPE],
  501: ["validation-failed", "a time is not valid", CHECK_TYPE],
  502: ["validation-failed", "a number is not valid", CHECK_TYPE],
  503: ["validation-failed", "a value is outside its field's range", CHECK_VALIDATION],
  504: ["validation-failed", "a value that must be unique is already in use", CHECK_VALIDATION],
  505: ["validation-failed", "a value that must already exist does not", CHECK_VALIDATION],
  506: ["validation-failed", "a value is not in its field's value list", CHECK_VALIDATION],
  507: ["validation-failed", "a value fails its field's validation calculation", CHECK_VALIDATION],
  508: ["invalid-criteria", "a find value does not suit its field", CHECK_TYPE],
  509: ["validation-failed", "a required field is empty", CHECK_VALIDATION],
  511: ["validation-failed", "a value is too long for its field", CHECK_VALIDATION],
  802: ["database-unavailable", "the database cannot be opened", "Check its name, and that the server has it open."],
  812: ["busy", "the server has no room for another connection", FEWER_SESSIONS],
  952: ["session-refused", "the session token or API key is not accepted", "Check the key, or that a proxy sends all requests to one server."],
  953: ["quota-exceeded", "the server's Data API allowance is used up", "Ask its administrator to raise it."],
  954: ["bad-request", "the XML grammar is not supported", CHECK_REQUEST],
  955: ["bad-request", "the request names no database", CHECK_REQUEST],
  956: ["busy", "the server has no room for another session", FEWER_SESSIONS],
  957: ["bad-request", "the request has commands that conflict", CHECK_REQUEST],
  958: ["bad-request", "the request lacks a parameter", CHECK_REQUEST],
  959: ["protocol-disabled", "this way of publishing is switched off", "Enable it on the server."],
  960: ["bad-request", "a parameter is not valid", "Check the names in the call. A global field cannot be searched."],
  1630: ["bad-request", "the request's URL or JSON is malformed", CHECK_REQUEST],
  1701: ["busy", "the server is not accepting requests", "Try again later."],
  1704: ["bad-request", "the HTTP method does not suit the URL", "Check that no proxy rewrites requests."],
  1708: ["bad-request", "a value or the content type is not valid", CHECK_REQUEST],
  1710: ["bad-request", "the request's JSON is not valid", CHECK_REQUEST],
};

const UNLISTED: Explanation = [
  "filemaker-error",
  "the request failed",
  "Look the number up in Claris's list of error codes.",
];

/** What is known about a failed request besides FileMaker's code. */
export interface FailureContext {
  /** What was asked, such as `update on layout "Invoices"`. */
  readonly during: string;
  /** The server's own words, where it sent any. */
  readonly detail?: string | undefined;
  /** True where the server refused the credentials, whatever code it gave for that. */
  readonly unauthenticated?: boolean;
  /** True where the error came after FileMaker had stored the change. */
  readonly committed?: boolean;
  readonly written?: FileMakerError["written"];
}

/** The error for a FileMaker code: of the right class, and with the code's meaning and a remedy. */
export function fileMakerError(errorCode: number, context: FailureContext): FileMakerError {
  const { during, detail, committed, written } = context;
  const [listed, meaning, remedy] = EXPLANATIONS[errorCode] ?? UNLISTED;
  const said = detail ? ` The server said: ${JSON.stringify(detail.slice(0, 300))}.` : "";
  const message = `FileMaker error ${errorCode} in ${during}: ${meaning}. ${remedy}${said}`;
  const code = context.unauthenticated && listed !== "session-refused" ? "authentication-failed" : listed;
  const details = { code, errorCode, committed, written };
  if (code === "conflict") return new ConflictError(message, details);
  const refused = code === "authentication-failed" || code === "session-refused";
  return new (refused ? AuthenticationError : FileMakerError)(message, details);
}

/** Whether an error is FileMaker's refusal of a request with this code, and not a script's own error. */
export function hasCode(error: unknown, errorCode: number): error is FileMakerError {
  return error instanceof FileMakerError && error.errorCode === errorCode && error.code !== "script-failed";
}

/** The error for a script that ended with a FileMaker code, or that does not exist. */
export function scriptError(errorCode: number, script: string, context: FailureContext): FileMakerError {
  const { during, committed, written } = context;
  const meaning = EXPLANATIONS[errorCode]?.[1];
  const message =
    `Script ${JSON.stringify(script)} failed with FileMaker error ${errorCode} in ${during}` +
    `${meaning ? `: ${meaning}` : ""}.${committed ? " The write itself was stored." : ""}`;
  return new FileMakerError(message, { code: "script-failed", errorCode, committed, written });
}

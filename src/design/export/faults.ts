import { UsageError } from "../../errors/index.js";

/** Why a file cannot be read as an export. The message completes a sentence that starts with the file's path. */
export class Unreadable extends Error {}

export const HOW_TO_EXPORT =
  "In FileMaker Pro, choose Tools > Save a Copy as XML, or Tools > Database Design Report with the format XML.";

export function invalidExport(path: string, problem: string): UsageError {
  return new UsageError(`"${path}" ${problem}`, { code: "invalid-design" });
}

export function notAnExport(reason: string): Unreadable {
  return new Unreadable(`is not an export of a FileMaker file's design: ${reason}. ${HOW_TO_EXPORT}`);
}

export function cutOff(): Unreadable {
  return new Unreadable("is cut off: it ends before its XML does. Export or copy it again.");
}

export function pastLimit(what: string): Unreadable {
  return new Unreadable(`is past a limit: it has ${what}.`);
}

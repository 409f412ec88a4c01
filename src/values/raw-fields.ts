import type { RawValue } from "./field-type.js";

type RawFields = Readonly<Record<string, RawValue>>;

/** What FileMaker sends in place of a field that the account may not see. */
export const NO_ACCESS = "<No Access>";

/** Reads a field, never something that every object inherits. */
export function fieldOf(fields: RawFields, name: string): RawValue | undefined {
  return Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/** A repeating field is `Tag(1)` in a reply, and a field without repetitions plain `Tag`. */
export function firstRepetition(fields: RawFields, name: string): RawValue | undefined {
  return fieldOf(fields, name) ?? fields[`${name}(1)`];
}

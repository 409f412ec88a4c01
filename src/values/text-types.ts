import { defineType, expected, type TypeDefinition } from "./define-type.js";
import { type FieldType, InvalidValue, type RawValue, rawText } from "./field-type.js";
import { NO_ACCESS } from "./raw-fields.js";

/** `"normalize"` reads every line break as LF and writes it as CR; `"keep"` changes none. */
export type LineBreaks = "normalize" | "keep";

/** The text of a field, with JavaScript's line breaks. */
export function readText(raw: RawValue, lineBreaks: LineBreaks): string {
  if (typeof raw !== "string") return rawText(raw);
  return lineBreaks === "keep" || !raw.includes("\r") ? raw : raw.replace(/\r\n?/g, "\n");
}

/** The text to store, with FileMaker's line breaks. */
export function writeText(text: string, lineBreaks: LineBreaks): string {
  if (text === NO_ACCESS) {
    throw new InvalidValue(
      "This text is FileMaker's mark for a forbidden field, and could not be read back.",
    );
  }
  return lineBreaks === "keep" || !text.includes("\n") ? text : text.replace(/\r?\n/g, "\r");
}

/** The types that live in text fields. */
export function textTypes(lineBreaks: LineBreaks): FieldType[] {
  const text: Omit<TypeDefinition, "name"> = {
    kind: "text",
    mergesLineBreaks: lineBreaks !== "keep",
    read: (raw) => readText(raw, lineBreaks),
    write: (value) => writeText(checkString(value), lineBreaks),
    parseDefault: checkString,
    toJson: checkString,
    fromJson: checkString,
  };
  return [
    defineType({ ...text, name: "string", empty: "" }),
    defineType({ ...text, name: "nullable-string" }),
  ];
}

/** Reads a container's URL. Its content changes only by an upload. */
export const streamType: FieldType = defineType({
  name: "stream",
  kind: "container",
  read: rawText,
  write: refuseContent,
  parseDefault: refuseContent,
  toJson: checkString,
  fromJson: refuseContent,
});

function refuseContent(): never {
  throw new InvalidValue("A container cannot be given a value. Store a file in it with upload().");
}

function checkString(value: unknown): string {
  if (typeof value !== "string") throw expected("a string", value);
  return value;
}

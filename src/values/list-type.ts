import { defineType, expected } from "./define-type.js";
import { type FieldType, InvalidValue, type RawValue, rawText } from "./field-type.js";
import { writeText } from "./text-types.js";

const LINE_BREAK = /[\r\n]/;

/** Texts that a field holds a line each, as a checkbox set stores them. */
export const listType: FieldType = {
  ...defineType({
    name: "list",
    kind: "text",
    isList: true,
    mergesLineBreaks: true,
    read: linesOf,
    write: (value) => writeText(checkList(value).join("\r"), "keep"),
    parseDefault: linesOf,
    toJson: checkList,
    fromJson: checkList,
  }),
  // An empty field is an array too, and each entity needs its own.
  read: linesOf,
  parseDefault: linesOf,
  fromJson: checkList,
};

function linesOf(raw: RawValue): string[] {
  return rawText(raw).split(LINE_BREAK).filter(Boolean);
}

/** Gives a copy. An item that would not read back as itself is refused. */
function checkList(value: unknown): string[] {
  if (!Array.isArray(value)) throw expected("an array of strings", value);
  return Array.from(value, (item: unknown, index) => {
    if (typeof item !== "string") throw expected(`a string at index ${index}`, item);
    if (item !== "" && !LINE_BREAK.test(item)) return item;
    throw new InvalidValue(
      `The item at index ${index} ${item ? "has a line break" : "is empty"}, and a list stores each as one line.`,
    );
  });
}

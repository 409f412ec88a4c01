import { FileMakerError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import { nonEmptyName, pathName, unsupported, wholeNumber } from "../arguments.js";
import { sameName } from "../field-names.js";
import type { FieldDescription } from "../port.js";
import type { Table } from "./schema.js";

// FileMaker refuses a URL in which the syntax's own `$ , : / ( )` are encoded. So names and values are encoded
// one by one, and in full, and the syntax between them is written as it is.

/** What a name cannot hold in a URL's path: the server would read it as syntax, even where it is encoded. */
const PATH_SYNTAX = /[/\\?~()]|^[$.]|^script\./i;

/** Percent-encodes all but letters, digits and `-_.`. */
export function encode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*~]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** A field's name as a query spells it. */
export function quoted(name: string): string {
  if (!name.includes('"')) return `%22${encode(name)}%22`;
  throw unsupported(`OData cannot address the field ${JSON.stringify(name)}: rename it without quotes.`);
}

/** A field's or a script's name as a segment of a path. */
export function segment(what: string, name: string): string {
  return encode(pathName(what, name));
}

/** The path of a table. One whose name does not fit into a path goes by its id, which Server 22 and later take. */
export function tablePath({ name, id = "" }: Table): string {
  if (!PATH_SYNTAX.test(name)) return `/${encode(name)}`;
  if (/^FMTID:\d+$/.test(id)) return `/${id}`;
  throw unsupported(`OData cannot address the table ${JSON.stringify(name)}: rename it in plain letters.`);
}

/** The path of one record, for reading only: a write to it would create the record where it is missing. */
export function recordPath(table: Table, recordId: number): string {
  return `${tablePath(table)}(ROWID=${wholeNumber("record id", recordId)})`;
}

/** Splits `Table::Field`. The table is `undefined` for a field of `own`. */
export function splitName(own: Table, name: string): [table: string | undefined, field: string] {
  const at = nonEmptyName("field", name).indexOf("::");
  if (at < 0) return [undefined, name];
  const table = name.slice(0, at);
  return [sameName(table, own.name) ? undefined : table, name.slice(at + 2)];
}

/** A field of the table itself, with the repetition that a name such as `Tag(2)` gives. */
export function ownField(
  table: Table,
  name: string,
  action: "write" | "find by" | "sort by" | "download",
): [field: FieldDescription, repetition: number | undefined] {
  const [other, plain] = splitName(table, name);
  if (other !== undefined) {
    throw unsupported(
      `OData cannot ${action} the related field ${JSON.stringify(name)}. Go through a relation to its own ` +
        "table instead, or use the Data API.",
    );
  }
  const exact = table.fields.get(plain.toLowerCase());
  if (exact) return [exact, undefined];
  const [, base = "", repetition] = /^(.*)\(([1-9]\d*)\)$/s.exec(plain) ?? [];
  const field = table.fields.get(base.toLowerCase());
  if (field) return [field, Number(repetition)];
  const hint = didYouMean(
    plain,
    [...table.fields.values()].map((each) => each.name),
  );
  throw new FileMakerError(
    `FileMaker error 102: the table ${JSON.stringify(table.name)} has no field ${JSON.stringify(plain)} ` +
      `that the account may use.${hint}`,
    { code: "field-missing", errorCode: 102 },
  );
}

/** A field's name with its repetition, as in `Tag[2]`, where it has repetitions. */
export function withRepetition(field: FieldDescription, repetition = 1): string {
  return field.repetitions > 1 ? `${field.name}[${repetition}]` : field.name;
}

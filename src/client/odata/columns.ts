import { ProtocolError } from "../../errors/index.js";
import type { FieldDescription, FieldValue } from "../port.js";
import type { Row } from "./query.js";
import type { Table } from "./schema.js";
import { readValue } from "./values.js";

/** A field to read, and the name under which the caller expects it. */
export interface Column {
  readonly table: Table;
  readonly field: FieldDescription;
  readonly name: string;
}

/** A record's fields while they are being read. */
export type FieldsDraft = Record<string, FieldValue>;

/** The name of a column's value, with its repetition where it has repetitions. */
export function nameAt({ field, name }: Column, repetition: number): string {
  return field.repetitions > 1 ? `${name}(${repetition})` : name;
}

/** Copies a row's values into `fields`. A value that the reply lacks stays absent, and is never taken for empty. */
export function readColumns(row: Row, columns: readonly Column[], fields: FieldsDraft): FieldsDraft {
  for (const column of columns) {
    const { name, result, repetitions } = column.field;
    if (result === "container") continue;
    if (repetitions > 1) readRepetitions(row, column, fields);
    else if (row[name] !== undefined) fields[column.name] = checkedValue(row[name], column);
  }
  return fields;
}

/** Makes every value of these columns empty. */
export function emptyColumns(columns: readonly Column[], fields: FieldsDraft): void {
  for (const column of columns) {
    for (let at = 1; at <= column.field.repetitions; at++) fields[nameAt(column, at)] = "";
  }
}

/** No recording shows a repeating field in a record, so both likely forms are read: an array, and `Tag[2]`. */
function readRepetitions(row: Row, column: Column, fields: FieldsDraft): void {
  const { name, repetitions } = column.field;
  const all = row[name];
  if (all !== undefined && all !== null && !Array.isArray(all)) throw unknownForm(column);
  for (let at = 1; at <= repetitions; at++) {
    const value = all === undefined ? row[`${name}[${at}]`] : (all?.[at - 1] ?? null);
    if (value !== undefined) fields[nameAt(column, at)] = checkedValue(value, column);
  }
}

function checkedValue(value: unknown, column: Column): FieldValue {
  const read = readValue(value, column.field.result);
  if (read === undefined) throw unknownForm(column);
  return read;
}

function unknownForm({ table, field }: Column): ProtocolError {
  return new ProtocolError(
    `OData sent the field ${JSON.stringify(field.name)} of table ${JSON.stringify(table.name)} in a form that ` +
      "this client cannot read. Leave the field out or use the Data API, and report this as a bug.",
    { code: "unexpected-reply" },
  );
}

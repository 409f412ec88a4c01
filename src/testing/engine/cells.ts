import { UsageError } from "../../errors/index.js";
import type { SeedRow, SeedValue } from "../options.js";
import { fieldOf } from "./database.js";
import { splitRepetition } from "./names.js";
import type { Separator } from "./numbers.js";
import type { Cell, Field, Table } from "./table.js";
import { formatMoment, isTemporal, parseMoment } from "./temporal.js";

/** New content for one repetition of a field. */
export interface Change {
  readonly field: Field;
  /** Counted from 1. */
  readonly repetition: number;
  readonly cell: Cell;
}

function unfit(field: Field, fault: string): UsageError {
  return new UsageError(`The field "${field.table.name}::${field.name}" ${fault}.`, { code: "invalid-seed" });
}

/** Gives a date or time the spelling in which FileMaker shows it. Invalid text stays as it is. */
export function normalize(field: Field, text: string): string {
  if (!isTemporal(field.kind)) return text;
  const moment = parseMoment(field.kind, text);
  return moment === undefined ? text : formatMoment(field.kind, moment);
}

/** What a value from the user's test code is stored as. */
export function toCell(field: Field, value: SeedValue, separator: Separator): Cell {
  if (value === null || value === undefined || value === "") return "";
  if (field.kind === "container") {
    const { name, data, type } = Object(value);
    if (typeof name === "string" && (typeof data === "string" || ArrayBuffer.isView(data))) {
      return { name, type, chunks: [Buffer.from(data as Uint8Array | string)] };
    }
    throw unfit(field, "is a container: give it { name, data }, with text or bytes as data");
  }
  if (typeof value === "string") return normalize(field, value);
  if (typeof value === "boolean") return value ? "1" : "0";
  if (typeof value === "bigint" || Number.isFinite(value)) return String(value).replace(".", separator);
  throw unfit(
    field,
    "takes a string, a finite number, a bigint, a boolean or null. Write dates as MM/dd/yyyy",
  );
}

/** The changes that a row from the user's test code stands for. */
export function toChanges(table: Table, row: SeedRow, separator: Separator): Change[] {
  return Object.entries(row).flatMap(([key, value]) => {
    const [name, first = 1] = table.fields.get(key) ? [key] : splitRepetition(key);
    const field = fieldOf(table, name);
    if (value === undefined) return [];
    if (field.calculation) throw unfit(field, "is a calculation, which takes no value");
    const values: readonly SeedValue[] = Array.isArray(value) ? value : [value];
    if (first < 1 || first + values.length - 1 > field.repetitions) {
      throw unfit(field, `has ${field.repetitions} repetition(s). The option "repetitions" gives it more`);
    }
    return Array.from(values, (each, at) => ({
      field,
      repetition: first + at,
      cell: toCell(field, each, separator),
    }));
  });
}

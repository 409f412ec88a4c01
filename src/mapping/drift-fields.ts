import type { FieldDescription, LayoutDescription } from "../client/port.js";
import { didYouMean } from "../errors/suggest.js";
import type { FieldMetadata } from "../metadata/model.js";

/** A disagreement with the database, before it is tied to an entity and a line. */
export interface Fault {
  readonly code:
    | "missing-layout"
    | "missing-field"
    | "missing-portal"
    | "ambiguous-portal"
    | "missing-portal-field"
    | "missing-target-field"
    | "type-mismatch"
    | "repetition-mismatch"
    | "writable-calculation";
  readonly field?: string;
  /** Continues "Invoice.total: ". */
  readonly message: string;
}

type Result = FieldDescription["result"];

/** The kinds of field that each built-in type can read and write. A custom type may take any. */
const RESULTS_BY_TYPE = new Map<string, readonly Result[]>([
  ["string", ["text", "number", "date", "time", "timestamp"]],
  ["nullable-string", ["text", "number", "date", "time", "timestamp"]],
  ["boolean", ["number", "text"]],
  ["integer", ["number"]],
  ["float", ["number"]],
  ["decimal", ["number"]],
  ["bigint", ["number"]],
  ["date", ["date"]],
  ["date-time", ["timestamp"]],
  ["time", ["time"]],
  ["duration", ["time"]],
  ["stream", ["container"]],
]);

/** These can read every kind of field: as its text, or as whether it is filled. */
const READ_ANYTHING = new Set(["string", "nullable-string", "boolean"]);

/** The built-in type that keeps all of a field's content. */
export const TYPE_BY_RESULT: Readonly<Record<Result, string>> = {
  text: "string",
  number: "decimal",
  date: "date",
  time: "time",
  timestamp: "date-time",
  container: "stream",
};

/** Finds a field as replies spell it. `Tag(2)` is one repetition of `Tag`, and does not itself repeat. */
export function findField(fields: readonly FieldDescription[], name: string): FieldDescription | undefined {
  const exact = fields.find((field) => field.name === name);
  const [, base, repetition] = /^(.+)\(([1-9]\d*)\)$/.exec(name) ?? [];
  if (exact || base === undefined) return exact;
  const whole = fields.find((field) => field.name === base && field.repetitions > 1);
  return whole && Number(repetition) <= whole.repetitions ? { ...whole, name, repetitions: 1 } : undefined;
}

/** What is wrong with the mapping of one field. */
export function fieldFaults(mapped: FieldMetadata, layout: LayoutDescription): Fault[] {
  const actual = findField(layout.fields, mapped.name);
  if (!actual) return [missingField(mapped.name, layout)];
  return [
    ...typeMismatch(mapped, actual),
    ...repetitionMismatch(mapped, actual),
    ...(mapped.readOnly ? [] : writableCalculation(actual)),
  ];
}

/** The fault for a field or foreign key that the layout lacks. */
export function missingField(field: string, layout: LayoutDescription): Fault {
  const names = layout.fields.map(({ name }) => name);
  const remedy = didYouMean(field, names) || " Place it on the layout, or remove the mapping.";
  return {
    code: "missing-field",
    field,
    message: `layout "${layout.name}" has no field "${field}".${remedy}`,
  };
}

/** The fault, if any, in mapping this field as writable. */
export function writableCalculation({ name: field, type }: FieldDescription): Fault[] {
  if (type === "normal") return [];
  const message = `"${field}" is a ${type} field, which cannot be written. Add read-only="true".`;
  return [{ code: "writable-calculation", field, message }];
}

function typeMismatch({ type, readOnly }: FieldMetadata, { name: field, result }: FieldDescription): Fault[] {
  const fits = RESULTS_BY_TYPE.get(type)?.includes(result) ?? true;
  if (fits || (readOnly && READ_ANYTHING.has(type))) return [];
  const message =
    `"${field}" is a ${result} field, which type "${type}" does not fit. ` +
    `Use type="${TYPE_BY_RESULT[result]}", or change the field in FileMaker.`;
  return [{ code: "type-mismatch", field, message }];
}

function repetitionMismatch(mapped: FieldMetadata, { name: field, repetitions }: FieldDescription): Fault[] {
  const repeats = repetitions > 1;
  if (mapped.repeatable === repeats) return [];
  const message = repeats
    ? `"${field}" has ${repetitions} repetitions. Add repeatable="true".`
    : `"${field}" does not repeat. Remove repeatable="true".`;
  return [{ code: "repetition-mismatch", field, message }];
}

import type { FieldMetadata, RelationMetadata } from "../../metadata/model.js";
import type { Layout } from "../engine/database.js";
import { splitRepetition } from "../engine/names.js";
import type { Field } from "../engine/table.js";
import type { FieldKind, FieldOptions } from "../options.js";
import { checkKeys, type Draft, invalidOption } from "./draft.js";

const DEFAULT_REPETITIONS = 5;
const KINDS: readonly string[] = ["text", "number", "date", "time", "timestamp", "container"];
const KIND_OF_TYPE: Readonly<Record<string, FieldKind>> = {
  boolean: "number",
  integer: "number",
  float: "number",
  decimal: "number",
  bigint: "number",
  date: "date",
  time: "time",
  duration: "time",
  "date-time": "timestamp",
  stream: "container",
};
const FIELD_OPTIONS =
  "type repetitions autoEnter calculation global valueList notEmpty unique numeric maxCharacters validate";

function setKind(draft: Draft, field: Field, kind: FieldKind): void {
  if (!KINDS.includes(kind)) {
    throw invalidOption(`"${kind}" is not a field type. Give "${field.name}" one of: ${KINDS.join(", ")}.`);
  }
  field.kind = kind;
  draft.typed.add(field);
}

function checkRepetitions(count: number): number {
  if (Number.isInteger(count) && count >= 1 && count <= 32_000) return count;
  throw invalidOption(`"repetitions" must be a whole number from 1 to 32000, and is ${count}.`);
}

/** Gives a field the type and repetitions that a mapping implies. Any field can be mapped as text. */
export function applyMapping(draft: Draft, field: Field, mapping: FieldMetadata): void {
  const { types, repetitions = DEFAULT_REPETITIONS } = draft.options;
  const kind = Object.entries({ ...KIND_OF_TYPE, ...types }).find(([type]) => type === mapping.type)?.[1];
  setKind(draft, field, kind ?? field.kind);
  const named = splitRepetition(mapping.name)[1];
  if (!mapping.repeatable && named === undefined) return;
  field.repetitions = Math.max(field.repetitions, checkRepetitions(repetitions), named ?? 1);
}

export function applyOptions(
  draft: Draft,
  layout: Layout,
  field: Field,
  given: FieldOptions | FieldKind,
): void {
  const options: FieldOptions = typeof given === "string" ? { type: given } : given;
  checkKeys(options, FIELD_OPTIONS, `the field "${field.name}"`);
  const { type, repetitions, autoEnter, calculation, ...rules } = options;
  const { relationships } = layout;
  Object.assign(field, rules);
  if (type) setKind(draft, field, type);
  else if (autoEnter === "serial" && !draft.typed.has(field)) setKind(draft, field, "number");
  if (repetitions !== undefined) field.repetitions = checkRepetitions(repetitions);
  if (calculation) field.calculation = { formula: calculation, relationships };
  if (typeof autoEnter === "function") field.autoEnter = { formula: autoEnter, relationships };
  else if (autoEnter !== undefined) field.autoEnter = autoEnter;
}

/** Puts a field of the layout's own table on it. */
export function placeOwn(layout: Layout, name: string): Field {
  const field = layout.table.define(name);
  layout.fields.set(name, { name: field.name, field, path: [] });
  return field;
}

/** The field by which a relation identifies its target. */
export function targetKey(draft: Draft, relation: RelationMetadata): Field {
  return placeOwn(draft.layoutOf(relation.target), relation.targetFieldName);
}

/** Two match fields have one type, where only one of them states it. */
export function shareKind(draft: Draft, a: Field, b: Field): void {
  if (!draft.typed.has(a) && draft.typed.has(b)) setKind(draft, a, b.kind);
  if (!draft.typed.has(b) && draft.typed.has(a)) setKind(draft, b, a.kind);
}

/** Makes the fields that relations target, and those mapped to `id`, fill themselves in. */
export function enterKeys(draft: Draft, foreignKeys: ReadonlySet<Field>): void {
  const keys = draft.entities.flatMap((entity) => [
    ...entity.allRelations.map((relation) => targetKey(draft, relation)),
    ...entity.fields
      .filter(({ property }) => property === "id")
      .flatMap(({ name }) => draft.layoutOf(entity).table.fields.get(name) ?? []),
  ]);
  for (const key of keys) {
    if (key.calculation || foreignKeys.has(key)) continue;
    if (key.kind === "number") key.autoEnter ??= "serial";
    if (key.kind === "text") key.autoEnter ??= "uuid";
  }
}

/** Defines the fields that each layout shows of its own table. */
export function defineOwnFields(draft: Draft): void {
  for (const entity of draft.entities) {
    for (const mapping of entity.allFields.filter(({ name }) => !name.includes("::"))) {
      applyMapping(draft, placeOwn(draft.layoutOf(entity), splitRepetition(mapping.name)[0]), mapping);
    }
  }
  for (const relation of draft.entities.flatMap(({ allRelations }) => allRelations)) {
    const layout = draft.layoutOf(relation.owner);
    if (relation.foreignKey !== undefined) placeOwn(layout, relation.foreignKey);
    const key = targetKey(draft, relation);
    // A key that the target holds as its record id is a field that shows the record id.
    if (!relation.targetField && relation.targetKey) {
      applyOptions(draft, layout, key, { type: "number", autoEnter: (_, { recordId }) => recordId });
    }
  }
  for (const layout of draft.layouts.values()) {
    for (const [name, options] of Object.entries(draft.optionsOf(layout.name).fields ?? {})) {
      if (options && !name.includes("::")) applyOptions(draft, layout, placeOwn(layout, name), options);
    }
  }
}

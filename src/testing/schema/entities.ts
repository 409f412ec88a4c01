import type { EntityMetadata, FieldMetadata, Metadata, RelationMetadata } from "../../metadata/model.js";
import type { Layout } from "../engine/layout.js";
import { sameName, splitRepetition } from "../engine/names.js";
import type { Field } from "../engine/table.js";
import type { FieldKind } from "../options.js";
import type { Draft } from "./draft.js";
import { applyOptions, checkRepetitions, placeOwn, setKind } from "./fields.js";

const DEFAULT_REPETITIONS = 5;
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

/** Gives each entity that has records its table, and its layout where it has one. */
export function addEntities(draft: Draft, { entities }: Metadata): void {
  const relations = entities.flatMap(({ allRelations }) => allRelations);
  const layoutFor = ({ layout, table }: EntityMetadata): Layout => {
    const stated = entities.find(
      (each) => sameName(each.layout, layout) && each.table !== each.layout,
    )?.table;
    return draft.layouts.set(
      layout,
      draft.newLayout(layout, draft.optionsOf(layout).table ?? stated ?? table),
    );
  };
  for (const entity of entities) {
    const table = entity.table || relations.find(({ target }) => target === entity)?.targetTable;
    if (!table) continue;
    const shown = entity.layout === "" ? undefined : (draft.layouts.get(entity.layout) ?? layoutFor(entity));
    draft.entityLayouts.set(entity, shown ?? draft.newLayout(table, table));
    draft.relations.push(...entity.allRelations);
  }
}

/** Each name by which the entity files know an entity's table, with that entity's layout. */
export function occurrenceNames(draft: Draft): [name: string, layout: Layout][] {
  const named: [string, EntityMetadata][] = [
    ...draft.relations.map(({ targetTable, target }): [string, EntityMetadata] => [targetTable, target]),
    ...draft.entities.map((entity): [string, EntityMetadata] => [entity.table, entity]),
  ];
  return named.filter(([name]) => name !== "").map(([name, entity]) => [name, draft.layoutOf(entity)]);
}

/** Any field can be mapped as text, so that tells nothing. */
function fieldKind(draft: Draft, { type, flag }: FieldMetadata): FieldKind | undefined {
  if (flag && !/^\d*$/.test(flag.true + flag.false)) return "text";
  return [draft.options.types ?? {}, KIND_OF_TYPE].find((kinds) => Object.hasOwn(kinds, type))?.[type];
}

/** Gives a field the type, repetitions and value list that a mapping implies. */
export function applyMapping(draft: Draft, field: Field, mapping: FieldMetadata): void {
  const { known, flag, generated, repeatable } = mapping;
  setKind(draft, field, fieldKind(draft, mapping) ?? field.kind);
  if (generated) field.autoEnter = false;
  const values = known?.values ?? (flag && [flag.true, flag.false].filter(Boolean));
  if (values?.length) {
    field.valueList = `${field.table.name} ${field.name}`;
    draft.valueLists.set(
      field.valueList,
      values.map((value) => ({ value, display: value })),
    );
  }
  const named = splitRepetition(mapping.name)[1];
  if (!repeatable && named === undefined) return;
  const repetitions = checkRepetitions(draft.options.repetitions ?? DEFAULT_REPETITIONS);
  field.repetitions = Math.max(field.repetitions, repetitions, named ?? 1);
}

/** The field by which a relation identifies its target, if that has one. */
export function targetKey(draft: Draft, { target, targetFieldName }: RelationMetadata): Field | undefined {
  return targetFieldName === "" ? undefined : placeOwn(draft.layoutOf(target), targetFieldName).field;
}

/** The field that an entity maps as its key. */
export function entityKey(draft: Draft, entity: EntityMetadata): Field | undefined {
  return entity.key && draft.layoutOf(entity).table.fields.get(entity.key.name);
}

/** Makes the entities' keys, and the fields that relations target, fill themselves in. */
export function enterKeys(draft: Draft, foreignKeys: ReadonlySet<Field>): void {
  const keys = [
    ...draft.relations.map((relation) => targetKey(draft, relation)),
    ...draft.entities.map((entity) => entityKey(draft, entity)),
  ];
  for (const key of keys) {
    if (key?.type !== "normal" || foreignKeys.has(key)) continue;
    if (key.kind === "number") key.autoEnter ??= "serial";
    if (key.kind === "text") key.autoEnter ??= "uuid";
  }
}

/** Defines the fields that each entity maps of its own table. */
export function defineMappedFields(draft: Draft): void {
  for (const [entity, layout] of draft.entityLayouts) {
    for (const mapping of entity.allFields.filter(
      ({ name, standsFor }) => !name.includes("::") && !standsFor,
    )) {
      applyMapping(draft, placeOwn(layout, splitRepetition(mapping.name)[0]).field, mapping);
    }
  }
  for (const relation of draft.relations) {
    if (relation.foreignKey !== undefined) placeOwn(draft.layoutOf(relation.owner), relation.foreignKey);
    const field = targetKey(draft, relation);
    // A key that the target holds as its record id is a field that shows the record id.
    if (field && !relation.targetField && relation.targetKey) {
      const { occurrence } = draft.layoutOf(relation.target);
      applyOptions(
        draft,
        occurrence,
        { field },
        { type: "number", autoEnter: (_, { recordId }) => recordId },
      );
    }
  }
}

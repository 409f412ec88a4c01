import type { RelationMetadata } from "../../metadata/model.js";
import type { Layout } from "../engine/database.js";
import { sameName } from "../engine/names.js";
import type { Field, Join, Table } from "../engine/table.js";
import type { RelationshipOptions } from "../options.js";
import { type Draft, invalidOption } from "./draft.js";
import { targetKey } from "./fields.js";

export function sameJoins(a: readonly Join[], b: readonly Join[]): boolean {
  return a.length === b.length && a.every(({ from, to }, at) => from === b[at]?.from && to === b[at]?.to);
}

function reversed({ from, to }: Join): Join {
  return { from: to, to: from };
}

export function distinct(joins: readonly Join[]): Join[] {
  return joins.filter((join, at) => joins.findIndex((other) => sameJoins([join], [other])) === at);
}

export function relationshipOptions(
  draft: Draft,
  layout: Layout,
  table: string,
): Partial<RelationshipOptions> {
  const matches = (each: RelationshipOptions): boolean =>
    sameName(each.layout, layout.name) && sameName(each.table, table);
  return draft.options.relationships?.find(matches) ?? {};
}

/** From the foreign key of an owning side to its target's key. */
function owningJoin(draft: Draft, relation: RelationMetadata): Join[] {
  if (relation.foreignKey === undefined) return [];
  const from = draft.layoutOf(relation.owner).table.define(relation.foreignKey);
  return [{ from, to: targetKey(draft, relation) }];
}

/** Every foreign key that the entities map, each with the key that it refers to. */
export function foreignKeys(draft: Draft): Join[] {
  const relations = draft.entities.flatMap(({ allRelations }) => allRelations);
  return distinct(relations.flatMap((relation) => owningJoin(draft, relation)));
}

function only<T>(candidates: Iterable<T>): T | undefined {
  const unique = [...new Set(candidates)];
  return unique.length === 1 ? unique[0] : undefined;
}

function ownKey(draft: Draft, { owner }: RelationMetadata): Field | undefined {
  const { table } = draft.layoutOf(owner);
  const id = owner.fields.find(({ property }) => property === "id");
  if (id) return table.fields.get(id.name);
  const targeted = draft.entities
    .flatMap(({ allRelations }) => allRelations.map((relation) => targetKey(draft, relation)))
    .filter((field) => field.table === table);
  return only(targeted) ?? table.fields.get("id");
}

/** The target's one field that is named after the owner, such as `customerId` or `_fk_Customer`. */
function namedAfterOwner(draft: Draft, relation: RelationMetadata, key: Field): Field | undefined {
  const letters = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  const stems = [relation.owner.name, relation.owner.layout].map(letters);
  const isMarked = (name: string): boolean =>
    stems.some((stem) => name.includes(stem) && /^(?:id|fk|kf|key|uuid)+$/.test(name.replace(stem, "")));
  const own = targetKey(draft, relation);
  const others = own.table.fields.values().filter((field) => field !== own && field !== key);
  return only(others.filter((field) => isMarked(letters(field.name)) || sameName(field.name, key.name)));
}

/** How a relation's records are matched: as an option says, or by a foreign key on either side. */
export function joinsOf(draft: Draft, relation: RelationMetadata, known: readonly Join[]): Join[] {
  const layout = draft.layoutOf(relation.owner);
  const target = draft.layoutOf(relation.target).table;
  const { field, targetField } = relationshipOptions(draft, layout, relation.targetTable);
  const { link, inverse } = relation;

  let joins = owningJoin(draft, relation);
  if (link) joins = [...owningJoin(draft, link.toOwner).map(reversed), ...owningJoin(draft, link.toTarget)];
  else if (inverse && joins.length === 0) joins = owningJoin(draft, inverse).map(reversed);
  if (joins.length > 0 && field === undefined && targetField === undefined) return joins;

  const back = known
    .filter(({ from, to }) => from.table === target && to.table === layout.table)
    .map(reversed);
  const obvious = only(joins) ?? only(back);
  const from = field === undefined ? (obvious?.from ?? ownKey(draft, relation)) : layout.table.define(field);
  let to = targetField === undefined ? obvious?.to : target.define(targetField);
  if (from && back.length === 0) to ??= namedAfterOwner(draft, relation, from);
  if (from && to) return [{ from, to }];

  const { file, line } = relation.source;
  throw invalidOption(
    `${file}:${line}: the test server cannot tell which fields match ${relation.owner.name}.${relation.path.join(".")}. ` +
      `Map the relation that points back (and name it in mapped-by), or give createTestServer the option ` +
      `relationships: [{ layout: ${JSON.stringify(layout.name)}, table: ${JSON.stringify(relation.targetTable)}, ` +
      `field: ${JSON.stringify(from?.name ?? "<its key>")}, targetField: "<the foreign key in ${target.name}>" }].`,
  );
}

/** The shortest way from one table to another, where there is just one. */
export function routeBetween(start: Table, end: Table, known: readonly Join[]): Join[] | undefined {
  const steps = distinct([...known, ...known.map(reversed)]);
  const seen = new Set([start]);
  // Two routes to a table are enough to know that the way is in doubt.
  let routes = new Map<Table, Join[][]>([[start, [[]]]]);
  while (routes.size > 0) {
    const next = new Map<Table, Join[][]>();
    for (const step of steps.filter(({ to }) => !seen.has(to.table))) {
      const longer = routes.get(step.from.table)?.map((route) => [...route, step]);
      if (longer) next.set(step.to.table, [...(next.get(step.to.table) ?? []), ...longer].slice(0, 2));
    }
    if (next.has(end)) return only(next.get(end) ?? []);
    for (const table of next.keys()) seen.add(table);
    routes = next;
  }
  return undefined;
}

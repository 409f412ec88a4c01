import type { Layout, Relationship, Table } from "../model.js";
import type { Drafting } from "./drafting.js";
import { explainJoin } from "./foreign-keys.js";
import type { Join } from "./joins.js";
import type { Portals } from "./portals.js";

/** Says what of the design the entities leave out and why, and what to do about it. */
export function explainGaps(drafting: Drafting, portals: Portals): void {
  const { relationships, layouts, tables } = drafting.graph.design;
  for (const relationship of relationships) explainRelationship(relationship, drafting, portals);
  if (!drafting.options.addressesTables)
    for (const layout of layouts) explainOtherLayout(layout, drafting, portals);
  for (const table of tables) adviseOnTable(table, drafting);
}

/** An entity has one layout, so the portals of its table's other layouts are out of its reach. */
function explainOtherLayout(layout: Layout, drafting: Drafting, portals: Portals): void {
  const { graph, joins, entities } = drafting;
  const table = graph.table(layout.occurrence);
  const entity = table && drafting.mainEntity(table);
  if (!entity || entities.some((other) => other.layout === layout)) return;
  const isMapped = (join: Join): boolean =>
    join.relationships.some((same) => portals.follows(same)) ||
    entity.relations.some((relation) => (relation.mappedBy ?? relation).join === join);
  for (const portal of layout.portals) {
    const { occurrence, filter } = portal;
    const path = graph.path(layout.occurrence, occurrence) ?? [];
    const join = joins.behind(layout, portal)?.join;
    const isRepeated = join ? isMapped(join) : entity.relations.some((r) => r.targetTable === occurrence);
    if (path.length === 0 || (isRepeated && !filter)) continue;
    entity.gaps.add(
      `The portal on "${occurrence}" is not mapped: it is on the layout "${layout.name}". Copy it to this one, or name that layout too.`,
    );
  }
}

/** Notes, in the entities at both ends, why a relationship gave no relation. */
function explainRelationship(relationship: Relationship, drafting: Drafting, portals: Portals): void {
  const { left, right } = relationship;
  const tables = [left, right].map(({ occurrence }) => drafting.graph.table(occurrence));
  const ends = drafting.entities.filter(({ table }) => tables.includes(table));
  const verdict = drafting.joins.judge(relationship);
  const { join } = verdict;
  if (ends.length === 0 || (join && ends.some(({ relations }) => relations.some((r) => r.join === join))))
    return;

  const subject = `The relationship between "${left.occurrence}" and "${right.occurrence}"`;
  let gap: string;
  if (join?.relationships.some((same) => portals.follows(same))) {
    if (!drafting.mainEntity(join.child) || !drafting.mainEntity(join.parent)) return;
    gap = `${subject} is mapped only through a portal: ${explainJoin(join, drafting)}.`;
  } else if (verdict.join) {
    gap = `${subject} is not mapped: ${explainJoin(verdict.join, drafting)}.`;
  } else {
    if (verdict.remedy) drafting.toDo.add(verdict.remedy);
    if (portals.follows(relationship)) return;
    gap = `${subject} is not mapped: ${verdict.reason}, so only a portal could show its records.`;
  }
  for (const { gaps } of ends) gaps.add(gap);
}

function adviseOnTable(table: Table, drafting: Drafting): void {
  const { joins, toDo, entities, options } = drafting;
  const entity = drafting.mainEntity(table);
  if (entity?.layout) {
    const key = entity.key ? undefined : joins.keyAmong(table.fields, table);
    if (key) toDo.place(key.name, entity.layout.name);
  } else if (!options.leftOut?.has(table.name) && !entities.some((other) => other.table === table)) {
    // Tables without an occurrence or without stored fields are templates, dividers and holders of globals.
    const isInGraph = drafting.graph.design.occurrences.some(
      ({ name }) => drafting.graph.table(name) === table,
    );
    const holdsData = table.fields.some(({ type, global }) => type === "normal" && !global);
    if (isInGraph && holdsData) toDo.add(`Make a layout for the table "${table.name}", which has no entity.`);
  }
}

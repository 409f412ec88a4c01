import type { Design, Layout, Relationship, Table } from "../model.js";
import { Drafting, type DraftOptions } from "./drafting.js";
import { addInverseSides, addOwningSides, explainJoin } from "./foreign-keys.js";
import { Portals } from "./portals.js";
import { Renderer } from "./render.js";

/** A layout to write an entity for, and what to name that after. */
export interface Subject {
  readonly layout: Layout;
  readonly name: string;
}

/** An entity file that is yet to be written. */
export interface EntityFile {
  readonly fileName: string;
  readonly xml: string;
  /** How many fields, portals and relationships have a comment in place of a mapping. */
  readonly unmapped: number;
}

export interface Draft {
  readonly files: readonly EntityFile[];
  /** What to change in FileMaker so that more can be mapped, a sentence each. */
  readonly toDo: readonly string[];
}

/** Gives an entity file for each subject, and for each table that only their portals show. Together they load. */
export function draftEntities(
  design: Design,
  subjects: readonly Subject[],
  options: DraftOptions = {},
): Draft {
  const drafting = new Drafting(design, options);
  const { entities, graph } = drafting;
  for (const { layout, name } of subjects) {
    const table = graph.table(layout.occurrence);
    if (table) drafting.addEntity(name, table, layout);
  }
  for (const entity of entities) addOwningSides(entity, drafting);
  for (const entity of entities) {
    if (!drafting.trustsOnlyPortals && entity === drafting.mainEntity(entity.table))
      addInverseSides(entity, drafting);
  }
  const portals = new Portals(drafting);
  if (!drafting.trustsOnlyPortals) {
    for (const relationship of design.relationships) explainRelationship(relationship, drafting, portals);
    for (const table of design.tables) adviseOnTable(table, drafting);
  }

  const renderer = new Renderer(drafting);
  const files = entities.map((entity) => ({
    fileName: `${entity.className}.xml`,
    xml: renderer.render(entity),
    unmapped: entity.gaps.size,
  }));
  return { files, toDo: drafting.toDo.sentences() };
}

/** Notes, in the entities at both ends, why a relationship gave no relation. */
function explainRelationship(relationship: Relationship, drafting: Drafting, portals: Portals): void {
  const { left, right } = relationship;
  const tables = [left, right].map(({ occurrence }) => drafting.graph.table(occurrence));
  const ends = drafting.entities.filter(({ table }) => tables.includes(table));
  const reading = drafting.joins.read(relationship);
  const { join } = reading;
  if (ends.length === 0 || (join && ends.some(({ relations }) => relations.some((r) => r.join === join))))
    return;

  const subject = `The relationship between "${left.occurrence}" and "${right.occurrence}"`;
  let gap: string;
  if (join?.relationships.some((same) => portals.follows(same))) {
    if (!drafting.mainEntity(join.child) || !drafting.mainEntity(join.parent)) return;
    gap = `${subject} is mapped only through a portal: ${explainJoin(join, drafting)}.`;
  } else if (reading.join) {
    gap = `${subject} is not mapped: ${explainJoin(reading.join, drafting)}.`;
  } else {
    if (portals.follows(relationship)) return;
    if (reading.remedy) drafting.toDo.add(reading.remedy);
    gap = `${subject} is not mapped: ${reading.reason}, so only a portal could show its records.`;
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

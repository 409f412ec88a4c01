import type { RelationMetadata } from "../../metadata/model.js";
import { type Layout, lookUp, type Placement, type Portal } from "../engine/database.js";
import { Names, sameName, splitRepetition, splitTable } from "../engine/names.js";
import type { Field, Relationship } from "../engine/table.js";
import type { FieldListOptions, PortalOptions } from "../options.js";
import { checkKeys, type Draft, invalidOption } from "./draft.js";
import { applyMapping, applyOptions, placeOwn } from "./fields.js";
import { sameJoins } from "./joins.js";
import { type Graph, sortKeys } from "./relationships.js";

/** Puts `Table::Field` on a layout. Where nothing tells how the table is related, each record holds the value. */
function placeRelated(draft: Draft, graph: Graph, layout: Layout, name: string): Field {
  const [table = "", plain] = splitTable(name);
  const options = new Names(Object.entries(draft.optionsOf(layout.name).fields ?? {})).get(name);
  const isGlobal =
    draft.occurrences.get(table)?.fields.get(plain)?.global ||
    (typeof options === "object" && options.global);
  const unrelated = (): Relationship => ({
    name: table,
    table: draft.table(table),
    joins: [],
    sort: [],
    allowCreation: false,
  });
  const relationship = graph.find(layout, table) ?? (isGlobal ? unrelated() : undefined);
  if (!relationship) return placeOwn(layout, name);
  return layout.fields.set(name, { name, field: relationship.table.define(plain), path: [relationship] })
    .field;
}

/** Defines the fields of other tables that the layouts show outside portals. */
export function defineRelatedFields(draft: Draft, graph: Graph): void {
  const defined = new Set(draft.typed);
  for (const entity of draft.entities) {
    for (const mapping of entity.allFields.filter(({ name }) => name.includes("::"))) {
      const field = placeRelated(draft, graph, draft.layoutOf(entity), splitRepetition(mapping.name)[0]);
      if (!defined.has(field)) applyMapping(draft, field, mapping);
    }
  }
  for (const layout of draft.layouts.values()) {
    for (const [name, options] of Object.entries(draft.optionsOf(layout.name).fields ?? {})) {
      if (!options || !name.includes("::")) continue;
      applyOptions(draft, layout, placeRelated(draft, graph, layout, name), options);
    }
  }
}

/** Shows in a portal what a layout on the portal's table shows. */
function show({ relationship, fields }: Portal, placement: Placement): Field {
  const name = placement.name.includes("::") ? placement.name : `${relationship.name}::${placement.name}`;
  return fields.set(name, { name, field: placement.field, path: [relationship, ...placement.path] }).field;
}

function addPortal(layout: Layout, objectName: string | undefined, relationship: Relationship): Portal {
  return layout.portals.set(objectName ?? relationship.name, {
    objectName,
    relationship,
    fields: new Names(),
  });
}

function definePortal(draft: Draft, relation: RelationMetadata, relationship: Relationship): void {
  const layout = draft.layoutOf(relation.owner);
  const portal =
    layout.portals.get(relation.portal ?? relation.targetTable) ??
    addPortal(layout, relation.portal, relationship);
  if (!sameJoins(portal.relationship.joins, relationship.joins)) {
    throw invalidOption(
      `${relation.source.file}:${relation.source.line}: two relations on the layout "${layout.name}" match ` +
        `"${relation.targetTable}" by different fields. FileMaker needs a table occurrence for each: ` +
        `give ${relation.owner.name}.${relation.path.join(".")} a target-table of its own.`,
    );
  }
  const { allFields, allRelations } = relation.target;
  const everything = [
    ...allFields.map(({ name }) => name),
    ...allRelations.flatMap((each) => each.foreignKey ?? []),
  ];
  for (const name of [relation.targetFieldName, ...(relation.eager ? everything : [])]) {
    const placement = draft.layoutOf(relation.target).fields.get(splitRepetition(name)[0]);
    if (placement) show(portal, placement);
  }
}

function changePortalFields(draft: Draft, graph: Graph, portal: Portal, fields: FieldListOptions): void {
  const { relationship } = portal;
  const home = draft.layouts.values().find(({ table }) => table === relationship.table);
  for (const [key, options] of Object.entries(fields)) {
    const [table = relationship.name, plain] = splitTable(key);
    const name = `${table}::${plain}`;
    if (options === false) {
      lookUp(portal.fields, name, "field", `The portal on "${relationship.name}"`);
      portal.fields.delete(name);
    } else if (home) {
      const path = sameName(table, relationship.name) ? [] : [graph.require(home, table)];
      const field = (path[0] ?? relationship).table.define(plain);
      applyOptions(draft, home, show(portal, { name, field, path }), options);
    }
  }
}

function changePortal(draft: Draft, graph: Graph, layout: Layout, key: string, options: PortalOptions): void {
  checkKeys(options, "table fields sort filter rows", `the portal "${key}"`);
  const { table, fields = {}, sort, filter, rows } = options;
  const portal =
    layout.portals.get(key) ??
    addPortal(layout, table === undefined ? undefined : key, graph.require(layout, table ?? key));
  changePortalFields(draft, graph, portal, fields);
  Object.assign(portal, { sort: sortKeys(portal.relationship.table, sort), filter, rows });
}

/** Gives every relation its portal, and then applies the options. */
export function definePortals(draft: Draft, graph: Graph): void {
  for (const [relation, relationship] of graph.ofRelation) definePortal(draft, relation, relationship);
  for (const layout of draft.layouts.values()) {
    for (const [key, options] of Object.entries(draft.optionsOf(layout.name).portals ?? {})) {
      if (options) changePortal(draft, graph, layout, key, options);
    }
  }
}

function takeAway<T>(names: Names<T>, options: object | undefined, what: string, owner?: string): void {
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value !== false) continue;
    lookUp(names, name, what, owner);
    names.delete(name);
  }
}

/** Takes away what the options set to `false`. The tables keep their fields. */
export function applyRemovals(draft: Draft): void {
  for (const layout of draft.layouts.values()) {
    const { fields, portals } = draft.optionsOf(layout.name);
    takeAway(layout.fields, fields, "field", `The layout "${layout.name}"`);
    takeAway(layout.portals, portals, "portal", `The layout "${layout.name}"`);
  }
  takeAway(draft.layouts, draft.options.layouts, "layout");
}

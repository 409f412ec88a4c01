import { UsageError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import type { Design, Layout, Table } from "../model.js";
import { Drafting } from "./drafting.js";
import { type Draft, draftEntities } from "./entities.js";
import { best } from "./keys.js";
import { fitsInXml } from "./xml-text.js";

/** Drafts an entity for each table, on its best layout, or else for each of the layouts that are named. */
export function draftFromExport(design: Design, names: readonly string[], addressesTables: boolean): Draft {
  const layouts = addressesTables ? wholeOccurrences(design) : design.layouts;
  const survey = new Drafting(design, {});
  const { graph } = survey;
  const usable = reachable(layouts).filter(({ occurrence }) => graph.table(occurrence));
  const bestOf = new Map<Table, Layout>();
  for (const table of design.tables.filter(({ fields }) => fields.length > 0)) {
    const own = usable.filter(({ occurrence }) => graph.table(occurrence) === table);
    const layout = best(own, (candidate) => merit(candidate, table, survey));
    if (layout) bestOf.set(table, layout);
  }
  for (const [table, layout] of bestOf)
    if (showsMoreInPortal(table, layout, bestOf, survey)) bestOf.delete(table);

  const chosen =
    names.length > 0 ? [...new Set(names.map((name) => named(name, layouts, usable)))] : [...bestOf.values()];
  if (chosen.length === 0) {
    const message =
      "The export has no layout on a table that it holds. Export it again with its tables, relationships and layouts. " +
      "If the tables are in another file, export both files together and name the Summary.";
    throw new UsageError(message, { code: "unknown-layout" });
  }
  const tables = chosen.map(({ occurrence }) => graph.table(occurrence));
  const subjects = chosen.map((layout, index) => {
    const table = tables[index];
    return {
      layout,
      name: table && tables.indexOf(table) === tables.lastIndexOf(table) ? table.name : layout.name,
    };
  });
  const leftOut = new Map(
    [...bestOf].flatMap(([table, { name }]) => (tables.includes(table) ? [] : [[table.name, name]])),
  );
  const draft = draftEntities(design, subjects, { addressesTables, leftOut });
  const sources = new Set(design.occurrences.flatMap(({ externalSource }) => externalSource || []));
  const missing = [...sources].map(
    (source) => `If "${source}" is a FileMaker file, export it with this one, and name the Summary.`,
  );
  return { ...draft, toDo: [...draft.toDo, ...missing] };
}

/** The APIs ask for a layout by name, and so never reach the second of one name. */
function reachable(layouts: readonly Layout[]): Layout[] {
  const seen = new Set<string>();
  return layouts.filter(({ name }) => {
    const isFirst = !seen.has(name.toLowerCase());
    seen.add(name.toLowerCase());
    return isFirst && name.trim() !== "" && fitsInXml(name);
  });
}

/** First comes what relations need, which is match fields and portals; then the key; then the other fields. */
function merit(layout: Layout, table: Table, { graph, joins }: Drafting): number {
  const own = layout.fields.flatMap(
    (placed) => (placed.occurrence === layout.occurrence && graph.field(placed)) || [],
  );
  const portals = new Set(
    layout.portals.flatMap(({ occurrence, fields }) => (fields.length > 0 ? occurrence : [])),
  );
  const related = [...portals].filter((occurrence) => graph.path(layout.occurrence, occurrence)?.length);
  const links = own.flatMap((field) => joins.on(field)).length + related.length;
  const score = 1 + own.length + (joins.keyAmong(own, table) ? 10 : 0) + links * (table.fields.length + 10);
  // The Data API cannot address a name with a slash.
  return layout.name.includes("/") ? score / (score + 1) : score;
}

/** Whether a table's layout shows none of its fields, while a portal of another entity does. */
function showsMoreInPortal(
  table: Table,
  layout: Layout,
  bestOf: ReadonlyMap<Table, Layout>,
  { graph }: Drafting,
): boolean {
  if (layout.portals.length > 0 || layout.fields.some(({ occurrence }) => occurrence === layout.occurrence))
    return false;
  return [...bestOf.values()].some(({ portals }) =>
    portals.some(({ occurrence, fields }) => fields.length > 0 && graph.table(occurrence) === table),
  );
}

function named(name: string, all: readonly Layout[], usable: readonly Layout[]): Layout {
  const matches = (layout: Layout): boolean => layout.name.toLowerCase() === name.toLowerCase();
  const layout = usable.find(matches);
  if (layout) return layout;
  const message = all.some(matches)
    ? `The export does not hold the table of the layout "${name}". If that is in another file, export both files together and name the Summary.`
    : `The export has no layout "${name}".${didYouMean(
        name,
        usable.map((other) => other.name),
      )}`;
  throw new UsageError(message, { code: "unknown-layout" });
}

/** OData shows every field of an occurrence, and needs no layout. An occurrence named like its table comes first. */
function wholeOccurrences({ occurrences, tables }: Design): Layout[] {
  const fieldsOf = new Map(tables.map(({ name, fields }) => [name, fields]));
  return occurrences
    .toSorted(
      (a, b) => Number(b.name === b.table) - Number(a.name === a.table) || a.name.length - b.name.length,
    )
    .map(({ name, table }) => ({
      name,
      occurrence: name,
      fields: (fieldsOf.get(table) ?? [])
        .filter(({ global, type }) => !global && type !== "summary")
        .map((field) => ({ occurrence: name, field: field.name, repetitions: [1], control: "edit-box" })),
      mergeFields: [],
      portals: [],
    }));
}

import { UsageError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import { allFields } from "../describe.js";
import type { Graph } from "../graph.js";
import type { Design, Field, Layout } from "../model.js";
import { Drafting } from "./drafting.js";
import { type Draft, draftEntities, type Subject } from "./entities.js";
import { LayoutChoice } from "./layout-choice.js";
import { fitsInXml } from "./xml-text.js";

/** Drafts an entity for each table, on its best layout, or else for each of the layouts that are named. */
export function draftFromExport(design: Design, names: readonly string[], addressesTables: boolean): Draft {
  const { graph, joins } = new Drafting(design, {});
  const layouts = addressesTables ? wholeOccurrences(graph) : design.layouts;
  const usable = reachable(layouts).filter(({ occurrence }) => graph.table(occurrence));
  const choice = new LayoutChoice(usable, graph, joins);
  const chosen =
    names.length > 0
      ? [...new Set(names.map((name) => named(name, layouts, usable)))]
      : [...choice.main.values()];
  if (chosen.length === 0) {
    const message =
      "The export has no layout on a table that it holds. Export it again with its tables, relationships and layouts. " +
      "If the tables are in another file, export both files together and name the Summary.";
    throw new UsageError(message, { code: "unknown-layout" });
  }
  const tables = chosen.map(({ occurrence }) => graph.table(occurrence));
  const subjects: Subject[] = chosen.map((layout, index) => {
    const table = tables[index];
    return {
      layout,
      name: table && tables.indexOf(table) === tables.lastIndexOf(table) ? table.name : layout.name,
    };
  });
  if (names.length === 0)
    subjects.push(...choice.secondary().map((layout) => ({ layout, name: layout.name, isSecondary: true })));
  const leftOut = new Map(
    [...choice.main].flatMap(([table, { name }]) => (tables.includes(table) ? [] : [[table.name, name]])),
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
function wholeOccurrences(graph: Graph): Layout[] {
  const isOfRecord = (field: Field | undefined): boolean => !field?.global && field?.type !== "summary";
  return graph.design.occurrences
    .toSorted(
      (a, b) => Number(b.name === b.table) - Number(a.name === a.table) || a.name.length - b.name.length,
    )
    .map(({ name }) => ({
      name,
      occurrence: name,
      fields: allFields(graph, name).filter((placed) => isOfRecord(graph.field(placed))),
      mergeFields: [],
      portals: [],
    }));
}

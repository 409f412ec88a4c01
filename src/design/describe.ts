import type { FieldDescription, LayoutDescription } from "../client/port.js";
import type { Graph } from "./graph.js";
import type { Layout, PlacedField } from "./model.js";

/** What the APIs would say of a layout. A field of a table that the design does not define passes for plain text. */
export function describeLayout(graph: Graph, layout: Layout): LayoutDescription {
  const describe = (placed: PlacedField, isQualified: boolean): FieldDescription => {
    const field = graph.field(placed);
    return {
      name: isQualified ? `${placed.occurrence}::${placed.field}` : placed.field,
      result: field?.result ?? "text",
      type: field?.type ?? "normal",
      repetitions: field?.repetitions ?? placed.repetitions.at(-1) ?? 1,
      global: field?.global ?? false,
      autoEnter: field?.autoEnter !== undefined,
      notEmpty: field?.validation.notEmpty ?? false,
      valueList: placed.valueList,
    };
  };
  const shown = [...layout.fields, ...layout.portals.flatMap(({ fields }) => fields)];
  return {
    name: layout.name,
    table: layout.occurrence,
    fields: layout.fields.map((placed) => describe(placed, placed.occurrence !== layout.occurrence)),
    portals: layout.portals.map(({ occurrence, name, fields }) => ({
      table: occurrence,
      name,
      fields: fields.map((placed) => describe(placed, true)),
    })),
    valueLists: [...new Set(shown.flatMap(({ valueList }) => graph.valueList(valueList) ?? []))].map(
      (list) => ({
        name: list.name,
        values: list.source === "custom" ? list.values.map((value) => ({ value, display: value })) : [],
      }),
    ),
  };
}

/** An occurrence as OData shows it: a layout with all its fields, and a portal on each occurrence next to it. */
export function wholeOccurrence(graph: Graph, name: string): Layout {
  const portals = graph.hopsFrom(name).map(({ right: { occurrence } }) => ({
    occurrence,
    rows: 1,
    sort: [],
    fields: allFields(graph, occurrence),
  }));
  return { name, occurrence: name, fields: allFields(graph, name), mergeFields: [], portals };
}

/** Every field of an occurrence's table, as if it were on a layout. */
export function allFields(graph: Graph, occurrence: string): PlacedField[] {
  const fields = graph.table(occurrence)?.fields ?? [];
  return fields.map(({ name }) => ({ occurrence, field: name, repetitions: [1], control: "edit-box" }));
}

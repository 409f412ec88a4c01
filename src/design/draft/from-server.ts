import type { LayoutDescription } from "../../client/port.js";
import { inferRelationships } from "../infer/relationships.js";
import { layoutOf, occurrenceTables, tableBehind, valueListsOf } from "../infer/tables.js";
import type { Design, Table } from "../model.js";
import { type Draft, draftEntities } from "./entities.js";
import { stemsOf } from "./keys.js";

/**
 * Drafts an entity for each layout that a server described, from the design that their names suggest.
 *
 * @param unread the database's other layouts
 */
export function draftFromServer(
  descriptions: readonly LayoutDescription[],
  unread: readonly string[] = [],
  addressesTables = false,
): Draft {
  const layouts = descriptions.map(layoutOf);
  const shown = occurrenceTables(descriptions);
  const isAlias = (table: Table): boolean => addressesTables && originalOf(table, shown) !== undefined;
  const onLayouts = [...shown.values()].filter(
    (table) => layouts.some(({ occurrence }) => occurrence === table.name) && !isAlias(table),
  );
  const tables = new Map<string, Table>();
  for (const [name, table] of shown) {
    tables.set(name, onLayouts.includes(table) ? table : (tableBehind(table, onLayouts) ?? table));
  }
  const design: Design = {
    name: "",
    tables: [...new Set(tables.values())],
    occurrences: [...tables].map(([name, table]) => ({ name, table: table.name })),
    relationships: inferRelationships(layouts, tables),
    layouts,
    valueLists: valueListsOf(descriptions),
  };
  const leftOut = new Map(
    design.tables.flatMap(({ name }) => {
      const layout = unread.find((layout) => stemsOf(layout).some((form) => stemsOf(name).includes(form)));
      return layout === undefined ? [] : [[name, layout]];
    }),
  );
  const subjects = layouts
    .filter(({ occurrence }) => tables.get(occurrence)?.name === occurrence)
    .map((layout) => ({ layout: addressesTables ? { ...layout, portals: [] } : layout, name: layout.name }));
  return draftEntities(design, subjects, { isInferred: true, addressesTables, leftOut });
}

/** OData lists every occurrence of a table. The one with the shortest name stands for them all. */
function originalOf(table: Table, all: ReadonlyMap<string, Table>): Table | undefined {
  const shorter = [...all.values()].filter(
    ({ name, fields }) => name.length < table.name.length && fields.length === table.fields.length,
  );
  return tableBehind(table, shorter);
}

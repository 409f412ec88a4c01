import type { Graph } from "../graph.js";
import type { Field, Layout, Portal, Table } from "../model.js";
import type { Join, Joins } from "./joins.js";
import { best } from "./keys.js";

/** Chooses the layouts whose entities map the most of a design. */
export class LayoutChoice {
  /** The best layout of each table that has one, in the order of the tables. */
  readonly main = new Map<Table, Layout>();
  readonly #layouts: readonly Layout[];
  readonly #graph: Graph;
  readonly #joins: Joins;
  /** The fields that some layout of their table shows. */
  readonly #shown: ReadonlySet<Field>;
  /** By table, the portals that list its records and can be read. */
  readonly #portals = new Map<Table | undefined, { layout: Layout; portal: Portal }[]>();

  constructor(layouts: readonly Layout[], graph: Graph, joins: Joins) {
    this.#layouts = layouts;
    this.#graph = graph;
    this.#joins = joins;
    this.#shown = new Set(layouts.flatMap((layout) => this.#ownFields(layout)));
    for (const layout of layouts) {
      for (const portal of this.#readablePortals(layout)) {
        const table = graph.table(portal.occurrence);
        this.#portals.set(table, [...(this.#portals.get(table) ?? []), { layout, portal }]);
      }
    }
    for (const table of graph.design.tables) {
      const layout = this.#bestOf(table);
      if (layout) this.main.set(table, layout);
    }
  }

  /** Further layouts, without which a table that shows only in a portal would have no entity, or none to write. */
  secondary(): Layout[] {
    const chosen = new Set(this.main.values());
    for (const [table, portals] of this.#portals) {
      if (!table || this.main.has(table)) continue;
      const found = best(
        portals,
        ({ layout, portal }) =>
          1 + Number(chosen.has(layout)) + (this.#joins.behind(layout, portal)?.fromParent ? 2 : 0),
      );
      if (found) chosen.add(found.layout);
    }
    return [...chosen].slice(this.main.size);
  }

  #bestOf(table: Table): Layout | undefined {
    if (table.fields.length === 0) return undefined;
    const own = this.#layouts.filter(({ occurrence }) => this.#graph.table(occurrence) === table);
    const layout = best(own, (candidate) => this.#merit(candidate, table));
    const isBlank = layout?.portals.length === 0 && this.#ownFields(layout).length === 0;
    return isBlank && this.#portals.has(table) ? undefined : layout;
  }

  /** First come the joins that it allows, then its other portals, then the key, then the other fields. */
  #merit(layout: Layout, table: Table): number {
    const own = this.#ownFields(layout);
    const joins = new Set<Join | undefined>(
      own
        .flatMap((field) => this.#joins.on(field))
        .filter(({ foreignKey, key }) => this.#shown.has(foreignKey) && this.#shown.has(key)),
    );
    const portals = this.#readablePortals(layout).filter(
      (portal) => portal.filter || !joins.has(this.#joins.behind(layout, portal)?.join),
    );
    const relations = joins.size * 1000 + portals.length;
    const key = this.#joins.keyAmong(own, table) ? 10 : 0;
    const score = 1 + relations * (table.fields.length + 11) + key + own.length;
    // The Data API cannot address a name with a slash.
    return layout.name.includes("/") ? score / (score + 1) : score;
  }

  #ownFields({ occurrence, fields }: Layout): Field[] {
    return fields.flatMap((placed) => (placed.occurrence === occurrence && this.#graph.field(placed)) || []);
  }

  #readablePortals(layout: Layout): Portal[] {
    return layout.portals.filter(
      (portal) =>
        portal.fields.length > 0 &&
        !isAmbiguous(portal, layout) &&
        this.#graph.path(layout.occurrence, portal.occurrence)?.length,
    );
  }
}

/** The Data API calls a portal by its object name, or else by its occurrence, and cannot tell two of one name apart. */
export function isAmbiguous(portal: Portal, { portals }: Layout): boolean {
  const nameOf = ({ name, occurrence }: Portal): string => (name ?? occurrence).toLowerCase();
  return portals.some((other) => other !== portal && nameOf(other) === nameOf(portal));
}

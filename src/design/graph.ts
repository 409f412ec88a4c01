import type { Design, Field, FieldReference, JoinOperator, Relationship, Table, ValueList } from "./model.js";

const MIRRORED: Partial<Record<JoinOperator, JoinOperator>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };

/** Looks things up in a design. Names ignore case, as they do in FileMaker. */
export class Graph {
  readonly design: Design;
  readonly #tables = new Map<string, Table | undefined>();
  readonly #fields = new Map<Table, Map<string, Field>>();
  readonly #valueLists: Map<string, ValueList>;
  readonly #hops = new Map<string, Relationship[]>();

  constructor(design: Design) {
    this.design = design;
    const tables = byName(design.tables);
    for (const table of design.tables) this.#fields.set(table, byName(table.fields));
    for (const { name, table, externalSource } of design.occurrences) {
      this.#tables.set(fold(name), externalSource === undefined ? tables.get(fold(table)) : undefined);
      this.#hops.set(fold(name), []);
    }
    for (const hop of design.relationships.flatMap((relationship) => [
      relationship,
      reversed(relationship),
    ])) {
      this.#hops.get(fold(hop.left.occurrence))?.push(hop);
    }
    this.#valueLists = byName(design.valueLists);
  }

  /** The base table of an occurrence. An external one has none. */
  table(occurrence: string): Table | undefined {
    return this.#tables.get(fold(occurrence));
  }

  field({ occurrence, field }: FieldReference): Field | undefined {
    const table = this.table(occurrence);
    return table && this.#fields.get(table)?.get(fold(field));
  }

  valueList(name: string | undefined): ValueList | undefined {
    return name === undefined ? undefined : this.#valueLists.get(fold(name));
  }

  /**
   * The relationships that lead from one occurrence to another, each turned so that `left` is the nearer side. None
   * lead to the occurrence itself, and an unrelated one gives `undefined`.
   */
  path(from: string, to: string): Relationship[] | undefined {
    const arrivals = new Map<string, Relationship | undefined>([[fold(from), undefined]]);
    for (const occurrence of arrivals.keys()) {
      if (occurrence === fold(to)) {
        const path: Relationship[] = [];
        for (let hop = arrivals.get(occurrence); hop; hop = arrivals.get(fold(hop.left.occurrence)))
          path.push(hop);
        return path.reverse();
      }
      for (const hop of this.#hops.get(occurrence) ?? []) {
        if (!arrivals.has(fold(hop.right.occurrence))) arrivals.set(fold(hop.right.occurrence), hop);
      }
    }
    return undefined;
  }
}

/** The same relationship, seen from its other side. */
export function reversed({ left, right, predicates }: Relationship): Relationship {
  return {
    left: right,
    right: left,
    predicates: predicates.map(({ left, operator, right }) => ({
      left: right,
      operator: MIRRORED[operator] ?? operator,
      right: left,
    })),
  };
}

function byName<T extends { readonly name: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [fold(item.name), item]));
}

function fold(name: string): string {
  return name.toLowerCase();
}

import type { RelationMetadata } from "../../metadata/model.js";
import { fieldOf, type Layout } from "../engine/database.js";
import { sameName } from "../engine/names.js";
import type { Join, Relationship, SortKey, Table } from "../engine/table.js";
import type { SortOptions } from "../options.js";
import { checkKeys, type Draft, invalidOption } from "./draft.js";
import { enterKeys, shareKind } from "./fields.js";
import { foreignKeys, joinsOf, relationshipOptions, routeBetween, sameJoins } from "./joins.js";

const RELATIONSHIP_OPTIONS = "layout table target field targetField sort allowCreation cascadeDelete";

export function sortKeys(table: Table, sort: SortOptions = {}): SortKey[] {
  return Object.entries(sort).map(([name, order]) => {
    if (order === "asc" || order === "desc") return { field: fieldOf(table, name), path: [], order };
    throw invalidOption(`The sort order of "${name}" must be "asc" or "desc", and is "${order}".`);
  });
}

/** The relationships that the relations and the options call for. */
export class Graph {
  readonly ofRelation = new Map<RelationMetadata, Relationship>();
  readonly #draft: Draft;
  readonly #joins: Join[];

  constructor(draft: Draft) {
    this.#draft = draft;
    const mapped = foreignKeys(draft);
    this.#joins = [...mapped];
    for (const relation of draft.entities.flatMap(({ allRelations }) => allRelations)) {
      this.ofRelation.set(relation, this.#forRelation(relation, joinsOf(draft, relation, mapped)));
    }
    for (const options of draft.options.relationships ?? []) {
      checkKeys(options, RELATIONSHIP_OPTIONS, "a relationship");
      this.require(draft.layout(options.layout), options.table);
    }
    for (const { from, to } of this.#joins) shareKind(draft, from, to);
    enterKeys(draft, new Set(mapped.map(({ from }) => from)));
  }

  /** The relationship that a layout has with a table occurrence, where it is stated or can be inferred. */
  find(layout: Layout, name: string): Relationship | undefined {
    const known = layout.relationships.get(name);
    if (known) return known;
    const { target, field, targetField } = relationshipOptions(this.#draft, layout, name);
    const table = target === undefined ? this.#tableNamed(name) : this.#draft.layout(target).table;
    if (!table) return undefined;
    const joins =
      field === undefined || targetField === undefined
        ? routeBetween(layout.table, table, this.#joins)
        : [{ from: layout.table.define(field), to: table.define(targetField) }];
    if (!this.#draft.occurrences.get(name)) this.#draft.occurrences.set(name, table);
    return joins && layout.relationships.set(name, this.#create(layout, name, table, joins));
  }

  require(layout: Layout, name: string): Relationship {
    const found = this.find(layout, name);
    if (found) return found;
    throw invalidOption(
      `The test server cannot tell how "${name}" is related to the layout "${layout.name}". ` +
        `In the option relationships, give it a field, a targetField and, as target, a layout on that table.`,
    );
  }

  #tableNamed(name: string): Table | undefined {
    const entity = this.#draft.entities.find((each) => sameName(each.name, name));
    const layout = this.#draft.layouts.get(name) ?? (entity && this.#draft.layoutOf(entity));
    return this.#draft.occurrences.get(name) ?? layout?.table;
  }

  #forRelation(relation: RelationMetadata, joins: readonly Join[]): Relationship {
    const layout = this.#draft.layoutOf(relation.owner);
    const name = relation.targetTable;
    const known = layout.relationships.get(name);
    if (known && sameJoins(known.joins, joins)) return known;
    const created = this.#create(layout, name, this.#draft.layoutOf(relation.target).table, joins);
    return known ? created : layout.relationships.set(name, created);
  }

  #create(layout: Layout, name: string, table: Table, joins: readonly Join[]): Relationship {
    const { sort, allowCreation = true, cascadeDelete } = relationshipOptions(this.#draft, layout, name);
    const relationship = { name, table, joins, sort: sortKeys(table, sort), allowCreation };
    if (cascadeDelete) layout.table.cascades.push(relationship);
    this.#joins.push(...joins);
    return relationship;
  }
}

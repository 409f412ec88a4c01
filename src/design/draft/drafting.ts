import { Graph } from "../graph.js";
import type { Design, Field, Layout, PlacedField, Portal, Table } from "../model.js";
import { type Join, Joins } from "./joins.js";
import { best } from "./keys.js";
import { className, UniqueNames } from "./names.js";
import { ToDoList } from "./to-do.js";
import { Usage } from "./usage.js";
import { fitsInXml } from "./xml-text.js";

/** An entity whose properties have no names yet. */
export interface EntityDraft {
  readonly className: string;
  readonly table: Table;
  readonly occurrence: string;
  /** None for one that lives in a portal. */
  readonly layout: Layout | undefined;
  /** The fields of its own table that it shows. */
  readonly fields: ReadonlySet<Field>;
  /** Related fields, `Customers::Name`, and single repetitions, `Phone(2)`. */
  readonly otherFields: readonly FieldUse[];
  readonly key: Field | undefined;
  readonly relations: RelationDraft[];
  /** For each thing that is not mapped, a sentence with the reason. */
  readonly gaps: Set<string>;
}

export interface FieldUse {
  /** As replies spell it. */
  readonly name: string;
  readonly field: Field;
  readonly isRelated?: boolean;
  readonly isOneRepetition?: boolean;
}

export interface RelationDraft {
  readonly kind: "many-to-one" | "one-to-many" | "one-to-one-owning" | "one-to-one-inverse";
  /** What to name the property after. */
  readonly name: string;
  readonly target: EntityDraft;
  readonly readOnly: boolean;
  /** Set on an owning side. */
  readonly join?: Join | undefined;
  readonly mappedBy?: RelationDraft | undefined;
  readonly order?: readonly { readonly field: Field; readonly isDescending: boolean }[] | undefined;
  readonly targetTable?: string | undefined;
  readonly portal?: string | undefined;
  readonly cascade?: "save" | "save orphans" | undefined;
}

export interface DraftOptions {
  /** The relationships are guessed from names. */
  readonly isInferred?: boolean;
  /** The layouts stand for whole table occurrences, as OData shows them. */
  readonly addressesTables?: boolean;
  /** By table: a layout that the user could have named, and did not. */
  readonly leftOut?: ReadonlyMap<string, string>;
}

/** What is known of a design, and the entities so far. */
export class Drafting {
  readonly graph: Graph;
  readonly usage: Usage;
  readonly joins: Joins;
  readonly options: DraftOptions;
  /** Where match fields are guesses, a relation reads its portal. OData would read all related records for that. */
  readonly trustsOnlyPortals: boolean;
  readonly entities: EntityDraft[] = [];
  readonly toDo = new ToDoList();
  readonly #classNames = new UniqueNames();
  readonly #mainEntities = new Map<Table, EntityDraft | undefined>();

  constructor(design: Design, options: DraftOptions) {
    this.graph = new Graph(design);
    this.usage = new Usage(this.graph);
    this.joins = new Joins(this.graph, this.usage);
    this.options = options;
    this.trustsOnlyPortals = options.isInferred === true && !options.addressesTables;
  }

  /** Adds the entity for what a layout or a portal shows. */
  addEntity(name: string, table: Table, view: Layout | Portal, isSecondary = false): EntityDraft {
    const fields = new Set<Field>();
    const otherFields: FieldUse[] = [];
    const gaps = new Set<string>();
    for (const placed of view.fields) {
      const field = this.graph.field(placed);
      const isOwn = placed.occurrence === view.occurrence;
      const name = isOwn ? placed.field : `${placed.occurrence}::${placed.field}`;
      const gap = this.#whyUnmapped(name, placed, view.occurrence);
      if (gap) gaps.add(gap);
      if (gap || !field || isDivider(field)) continue;
      // An array cannot stand for repetitions that do not start at the first, or that have a gap.
      if (placed.repetitions.at(-1) !== placed.repetitions.length) {
        for (const repetition of placed.repetitions) {
          otherFields.push({
            name: `${name}(${repetition})`,
            field,
            isRelated: !isOwn,
            isOneRepetition: true,
          });
        }
      } else if (isOwn) fields.add(field);
      else otherFields.push({ name, field, isRelated: true });
    }
    const entity = {
      className: this.#classNames.claim(className(name)),
      table,
      occurrence: view.occurrence,
      layout: "portals" in view ? view : undefined,
      fields,
      otherFields,
      key: this.joins.keyAmong([...fields], table),
      relations: [],
      gaps,
    };
    this.entities.push(entity);
    if (entity.layout && !isSecondary) {
      const rivals = [this.mainEntity(table) ?? entity, entity];
      const fullest = best(rivals, ({ key, fields }) => 1 + fields.size + (key ? table.fields.length : 0));
      this.#mainEntities.set(table, fullest);
    }
    return entity;
  }

  /** The entity that relations to a table lead to: of those on layouts, the fullest that has a key. */
  mainEntity(table: Table): EntityDraft | undefined {
    return this.#mainEntities.get(table);
  }

  #whyUnmapped(name: string, placed: PlacedField, from: string): string | undefined {
    if (!fitsInXml(name)) return `XML cannot hold the name of field ${JSON.stringify(name)}.`;
    const field = this.graph.field(placed);
    if (!field) return `The field "${name}" is not mapped: the export does not hold its table.`;
    const isReachable = field.global || this.graph.path(from, placed.occurrence) !== undefined;
    return isReachable
      ? undefined
      : `The field "${name}" is not mapped: its table is not related to this one.`;
  }
}

/** A global calculation such as `____ KEYS ____`, which only structures FileMaker's list of fields. */
function isDivider({ name, global, type }: Field): boolean {
  return global && type === "calculation" && /([_=~-])\1{3}/.test(name);
}

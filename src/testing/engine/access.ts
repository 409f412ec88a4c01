import type { RecordText } from "../options.js";
import { type Change, toCell } from "./cells.js";
import { type Account, type Database, type Layout, lookUp, type Portal } from "./database.js";
import { valueKey } from "./keys.js";
import { repetitionNames } from "./names.js";
import { refuse } from "./refusal.js";
import { sortRecords } from "./sort.js";
import {
  type BoundFormula,
  type Cell,
  type Field,
  Index,
  inCreationOrder,
  type Join,
  type Relationship,
  type SortKey,
  type StoredRecord,
  type Table,
  textOf,
} from "./table.js";

/** Who asks, and what lasts for as long as they are connected. */
export interface Connection {
  readonly account: Account;
  readonly globals: Map<Field, readonly Cell[]>;
  /** The tables of the external data sources that the connection has no login for. */
  readonly closedTables: ReadonlySet<Table>;
}

/** The database as one request sees it. */
export class Access {
  readonly database: Database;
  readonly connection: Connection;
  /** Calculations can depend on anything, so their indexes last only until the next write. */
  readonly #transientIndexes = new Map<Field, Index>();

  constructor(database: Database, connection: Connection) {
    this.database = database;
    this.connection = connection;
  }

  layouts(): Layout[] {
    return this.database.layouts.values().filter((each) => !this.connection.account.hiddenLayouts.has(each));
  }

  layout(name: string): Layout {
    const layout = this.database.layouts.get(name);
    if (!layout || this.connection.account.hiddenLayouts.has(layout)) return refuse(105);
    return this.connection.closedTables.has(layout.table) ? refuse(802) : layout;
  }

  /** A field's content, whatever the account may see. */
  cell(record: StoredRecord | undefined, field: Field, repetition = 1): Cell {
    if (field.global) {
      return (this.connection.globals.get(field) ?? this.database.globals.get(field))?.[repetition - 1] ?? "";
    }
    if (!record) return "";
    if (field.calculation) return this.evaluate(field.calculation, field, record, repetition);
    return record.cells[field.position]?.[repetition - 1] ?? "";
  }

  /** A field's content as a reply shows it. */
  shown(record: StoredRecord | undefined, field: Field, repetition: number): Cell {
    if (this.connection.closedTables.has(field.table)) return "<File Missing>";
    if (this.connection.account.hiddenFields.has(field)) return "<No Access>";
    return this.cell(record, field, repetition);
  }

  /** The repetitions that are not empty. */
  texts(record: StoredRecord, field: Field): string[] {
    const texts: string[] = [];
    for (let repetition = 1; repetition <= field.repetitions; repetition++) {
      const text = textOf(this.cell(record, field, repetition));
      if (text !== "") texts.push(text);
    }
    return texts;
  }

  key(field: Field, text: string): string | undefined {
    return valueKey(field.kind, text, this.database.separator);
  }

  evaluate(bound: BoundFormula, field: Field, record: StoredRecord, repetition: number): Cell {
    const value = bound.formula(this.view(field.table, record), {
      recordId: record.id,
      repetition,
      account: this.connection.account.username,
      related: (name) => {
        const relationship = lookUp(bound.relationships, name, "related table", "The formula's layout");
        return this.related(record, relationship).map((row) => this.view(relationship.table, row));
      },
    });
    return toCell(field, value, this.database.separator);
  }

  /** A record as the user's code sees it. A calculation runs when it is read, so that one can use another. */
  view(table: Table, record: StoredRecord): RecordText {
    const view = {};
    for (const field of table.fields.values()) {
      for (const [at, name] of repetitionNames(field.name, field.repetitions).entries()) {
        const get = (): string => textOf(this.cell(record, field, at + 1));
        Object.defineProperty(view, name, {
          enumerable: true,
          ...(field.calculation ? { get } : { value: get() }),
        });
      }
    }
    return view;
  }

  /** Holds each value under its key, and each of its lines, since relationships match line by line. */
  index(field: Field): Index {
    const indexes = field.calculation || field.global ? this.#transientIndexes : field.table.indexes;
    let index = indexes.get(field);
    if (!index) {
      index = new Index(field.table.records.values(), (record) =>
        this.texts(record, field)
          .flatMap((text) => (text.includes("\r") ? [text, ...text.split("\r")] : text))
          .flatMap((text) => this.key(field, text) ?? []),
      );
      indexes.set(field, index);
    }
    return index;
  }

  /** The records that the joins lead to, in no order. */
  follow(start: Iterable<StoredRecord>, joins: readonly Join[]): Set<StoredRecord> {
    let records = new Set(joins.length === 0 ? [] : start);
    for (const { from, to } of joins) {
      const index = this.index(to);
      const lines = [...records].flatMap((record) => this.texts(record, from).join("\r").split("\r"));
      records = new Set();
      for (const key of new Set(lines.flatMap((line) => this.key(to, line) ?? []))) {
        for (const match of index.get(key)) records.add(match);
      }
    }
    return records;
  }

  related(record: StoredRecord, relationship: Relationship): StoredRecord[] {
    if (this.connection.closedTables.has(relationship.table)) return [];
    return this.sort(inCreationOrder(this.follow([record], relationship.joins)), relationship.sort);
  }

  /** The first record at the end of a path, which is the one that a related field shows. */
  first(record: StoredRecord, path: readonly Relationship[]): StoredRecord | undefined {
    let current: StoredRecord | undefined = record;
    for (const relationship of path) current = current && this.related(current, relationship)[0];
    return current;
  }

  /** A portal's rows, before its filter. */
  rows(record: StoredRecord, portal: Portal): StoredRecord[] {
    return this.sort(this.related(record, portal.relationship), portal.sort ?? []);
  }

  sort(records: StoredRecord[], keys: readonly SortKey[]): StoredRecord[] {
    return sortRecords(records, keys, this.database.separator, (record, { field, path }) =>
      textOf(this.cell(this.first(record, path), field)),
    );
  }

  put(table: Table, id: number, record: StoredRecord | undefined): void {
    table.put(id, record);
    this.#transientIndexes.clear();
  }

  setGlobal({ field, repetition, cell }: Change): void {
    const cells = [...(this.connection.globals.get(field) ?? this.database.globals.get(field) ?? [])];
    cells[repetition - 1] = cell;
    this.connection.globals.set(field, cells);
    this.#transientIndexes.clear();
  }
}

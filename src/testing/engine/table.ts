import type { FieldKind, Formula, RecordText } from "../options.js";
import { Names } from "./names.js";

export interface StoredFile {
  readonly name: string;
  readonly type: string | undefined;
  readonly chunks: readonly Uint8Array[];
}

/** The content of one repetition. */
export type Cell = string | StoredFile;

/** A record never changes: an edit puts a new one in its place. */
export interface StoredRecord {
  readonly id: number;
  readonly modId: number;
  /** By the field's position, then by repetition. Gaps are empty. */
  readonly cells: readonly (readonly Cell[] | undefined)[];
}

/** One step from a record to those whose field `to` matches its field `from`. */
export interface Join {
  readonly from: Field;
  readonly to: Field;
}

export interface SortKey {
  readonly field: Field;
  /** The way to a related field. */
  readonly path: readonly Relationship[];
  /** A direction, or the values of a value list. */
  readonly order: "asc" | "desc" | readonly string[];
}

/** A table occurrence as one layout sees it. */
export interface Relationship {
  readonly name: string;
  readonly table: Table;
  /** Two where it passes through a link table, and none where the table is unrelated. */
  readonly joins: readonly Join[];
  readonly sort: readonly SortKey[];
  readonly allowCreation: boolean;
}

/** A formula, with the relationships of the layout that defines it. */
export interface BoundFormula {
  readonly formula: Formula;
  readonly relationships: Names<Relationship>;
}

export interface Field {
  readonly table: Table;
  readonly name: string;
  readonly position: number;
  kind: FieldKind;
  repetitions: number;
  autoEnter?: "serial" | "uuid" | BoundFormula | false;
  lastSerial: bigint;
  calculation?: BoundFormula;
  global?: boolean;
  valueList?: string;
  notEmpty?: boolean;
  unique?: boolean;
  numeric?: boolean;
  maxCharacters?: number;
  validate?: (value: string, record: RecordText) => boolean;
}

/** Records by the keys that they have. */
export class Index {
  readonly #keysOf: (record: StoredRecord) => readonly string[];
  readonly #records = new Map<string, Set<StoredRecord>>();

  constructor(records: Iterable<StoredRecord>, keysOf: (record: StoredRecord) => readonly string[]) {
    this.#keysOf = keysOf;
    for (const record of records) this.add(record);
  }

  get(key: string): ReadonlySet<StoredRecord> {
    return this.#records.get(key) ?? new Set();
  }

  add(record: StoredRecord): void {
    for (const key of this.#keysOf(record)) {
      this.#records.set(key, (this.#records.get(key) ?? new Set()).add(record));
    }
  }

  remove(record: StoredRecord): void {
    for (const key of this.#keysOf(record)) {
      const records = this.#records.get(key);
      if (records?.delete(record) && records.size === 0) this.#records.delete(key);
    }
  }
}

export class Table {
  readonly name: string;
  readonly fields = new Names<Field>();
  /** In the order of creation. */
  readonly records = new Map<number, StoredRecord>();
  /** Built when first needed, and kept in step from then on. */
  readonly indexes = new Map<Field, Index>();
  /** The relationships whose records are deleted with their parent. */
  readonly cascades: Relationship[] = [];
  lastRecordId = 0;

  constructor(name: string) {
    this.name = name;
  }

  /** The field of this name, which is added as text if the table lacks it. */
  define(name: string): Field {
    const known = this.fields.get(name);
    if (known) return known;
    const position = this.fields.names().length;
    return this.fields.set(name, {
      table: this,
      name,
      position,
      kind: "text",
      repetitions: 1,
      lastSerial: 0n,
    });
  }

  /** Adds or replaces the record with this id or, given none, removes it. */
  put(id: number, record: StoredRecord | undefined): void {
    const previous = this.records.get(id);
    for (const index of this.indexes.values()) {
      if (previous) index.remove(previous);
      if (record) index.add(record);
    }
    if (record) this.records.set(id, record);
    else this.records.delete(id);
  }
}

export function textOf(cell: Cell | undefined): string {
  return typeof cell === "object" ? cell.name : (cell ?? "");
}

export function inCreationOrder(records: Iterable<StoredRecord>): StoredRecord[] {
  return [...records].sort((a, b) => a.id - b.id);
}

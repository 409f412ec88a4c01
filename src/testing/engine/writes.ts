import { randomUUID } from "node:crypto";
import type { Access } from "./access.js";
import { type Change, normalize } from "./cells.js";
import type { Layout, Placement } from "./database.js";
import { refuse } from "./refusal.js";
import type { Cell, Field, Relationship, StoredRecord, Table } from "./table.js";
import { checkEntry, validate } from "./validation.js";

/** Changes to one related record. */
export interface RowWrite {
  readonly relationship: Relationship;
  /** A record id, `"new"`, or `"first"` for a related field outside a portal. */
  readonly row: number | "new" | "first";
  readonly modId?: number | undefined;
  readonly changes: readonly Change[];
}

/** Everything that one request does to a record and to its related records. */
export interface Write {
  readonly changes: readonly Change[];
  readonly rows?: readonly RowWrite[];
  readonly deletions?: readonly { readonly relationship: Relationship; readonly recordId: number }[];
  readonly modId?: number | undefined;
  /** Leaves out the validation that applies only during data entry. */
  readonly asScript?: boolean;
}

export interface Written {
  readonly record: StoredRecord;
  readonly newRows: readonly { readonly write: RowWrite; readonly record: StoredRecord }[];
}

/** The change that a request's text for a field stands for. */
export function textChange(target: Placement & { repetition: number | undefined }, text: string): Change {
  const { field, path, repetition = 1 } = target;
  if (path.length > 1) refuse(201);
  return { field, repetition, cell: normalize(field, text) };
}

export function recordOf(table: Table, id: number): StoredRecord {
  return table.records.get(id) ?? refuse(101);
}

function withChanges(record: StoredRecord, changes: readonly Change[]): StoredRecord {
  const cells = [...record.cells];
  for (const { field, repetition, cell } of changes) {
    const repetitions = [...(cells[field.position] ?? [])];
    repetitions[repetition - 1] = cell;
    cells[field.position] = repetitions;
  }
  return { ...record, cells };
}

/** Lets serials go on above the values that were given by hand. */
export function reserveSerials(changes: readonly Change[]): void {
  for (const { field, cell } of changes) {
    if (field.autoEnter !== "serial" || typeof cell !== "string" || !/^\d{1,400}$/.test(cell)) continue;
    if (BigInt(cell) > field.lastSerial) field.lastSerial = BigInt(cell);
  }
}

/** A record that is not stored yet. Its id and serials are used up even if it never is. */
export function newRecord(access: Access, table: Table, changes: readonly Change[]): StoredRecord {
  reserveSerials(changes);
  let record = withChanges({ id: ++table.lastRecordId, modId: 0, cells: [] }, changes);
  for (const field of table.fields.values()) {
    const { autoEnter } = field;
    if (!autoEnter || record.cells[field.position]) continue;
    let cell: Cell;
    if (autoEnter === "serial") cell = String(++field.lastSerial);
    else if (autoEnter === "uuid") cell = randomUUID().toUpperCase();
    else cell = access.evaluate(autoEnter, field, record, 1);
    record = withChanges(record, [{ field, repetition: 1, cell }]);
  }
  return record;
}

/** The changes of one request, which are stored all or not at all. */
class Transaction {
  readonly #access: Access;
  readonly #asScript: boolean;
  readonly #undo: (() => void)[] = [];

  constructor(access: Access, asScript: boolean) {
    this.#access = access;
    this.#asScript = asScript;
  }

  create(table: Table, changes: readonly Change[]): StoredRecord {
    if (this.#access.connection.account.readOnly) refuse(200);
    const record = newRecord(this.#access, table, changes);
    this.#accept(changes);
    return this.#store(table, record, table.fields.values());
  }

  edit(table: Table, record: StoredRecord, changes: readonly Change[], modId?: number): StoredRecord {
    if (modId !== undefined && modId !== record.modId) refuse(306);
    const stored = this.#accept(changes);
    if (stored.length === 0) return record;
    reserveSerials(stored);
    const edited = withChanges({ ...record, modId: record.modId + 1 }, stored);
    return this.#store(table, edited, [...new Set(stored.map(({ field }) => field))]);
  }

  rollBack(): void {
    for (const undo of this.#undo.reverse()) undo();
  }

  /** Checks what is entered, sets the globals among it, and gives the rest. */
  #accept(changes: readonly Change[]): Change[] {
    for (const change of changes) {
      checkEntry(this.#access, change);
      if (change.field.global) this.#access.setGlobal(change);
    }
    return changes.filter(({ field }) => !field.global);
  }

  #store(table: Table, record: StoredRecord, entered: readonly Field[]): StoredRecord {
    for (const field of this.#asScript ? [] : entered) {
      if (!field.calculation) validate(this.#access, record, field);
    }
    const previous = table.records.get(record.id);
    this.#access.put(table, record.id, record);
    this.#undo.push(() => this.#access.put(table, record.id, previous));
    return record;
  }
}

/** The parent's side of a relationship, to enter into a record that is created through it. */
function matchField(access: Access, parent: StoredRecord, relationship: Relationship): Change {
  const [join, further] = relationship.joins;
  if (!join || further || !relationship.allowCreation) return refuse(101);
  return { field: join.to, repetition: 1, cell: access.cell(parent, join.from) || refuse(510) };
}

/** Edits the record with this id or, given none, creates one. */
export function save(access: Access, layout: Layout, recordId: number | undefined, write: Write): Written {
  const { table } = layout;
  const transaction = new Transaction(access, write.asScript ?? false);
  try {
    const record =
      recordId === undefined
        ? transaction.create(table, write.changes)
        : transaction.edit(table, recordOf(table, recordId), write.changes, write.modId);
    const relatedRecord = (relationship: Relationship, id: number): StoredRecord =>
      access.related(record, relationship).find((row) => row.id === id) ?? refuse(101);

    const newRows = (write.rows ?? []).flatMap((row) => {
      const { relationship, changes, modId } = row;
      const first = row.row === "first" ? access.first(record, [relationship]) : undefined;
      const existing = typeof row.row === "number" ? relatedRecord(relationship, row.row) : first;
      if (existing || changes.every(({ field }) => field.global)) {
        transaction.edit(relationship.table, existing ?? record, changes, modId);
        return [];
      }
      const entered = [matchField(access, record, relationship), ...changes];
      return [{ write: row, record: transaction.create(relationship.table, entered) }];
    });

    // Deleting comes last, since a record that was put back would lose its place in the order of creation.
    const doomed = (write.deletions ?? []).map(({ relationship, recordId: id }) => ({
      table: relationship.table,
      id: relatedRecord(relationship, id).id,
    }));
    for (const row of doomed) if (row.table.records.has(row.id)) remove(access, row.table, row.id);
    return { record: table.records.get(record.id) ?? record, newRows };
  } catch (error) {
    transaction.rollBack();
    throw error;
  }
}

/** Copies a record, but for the values that are entered automatically. */
export function duplicate(access: Access, layout: Layout, recordId: number): StoredRecord {
  const original = recordOf(layout.table, recordId);
  const changes = layout.table.fields
    .values()
    .filter((field) => !field.autoEnter && !field.global)
    .flatMap((field) =>
      Array.from(original.cells[field.position] ?? [], (cell = "", at) => ({
        field,
        repetition: at + 1,
        cell,
      })),
    );
  if (access.connection.account.readOnly) refuse(200);
  const copy = newRecord(access, layout.table, changes);
  // FileMaker reports a copy that breaks a unique rule as cancelled.
  if (changes.some(({ field, cell }) => field.unique && cell !== "")) refuse(1);
  access.put(layout.table, copy.id, copy);
  return copy;
}

/** Deletes a record, and those that relationships delete with it. */
export function remove(access: Access, table: Table, recordId: number): void {
  const doomed = new Map([[recordOf(table, recordId), table]]);
  if (access.connection.account.readOnly) refuse(200);
  for (const [record, owner] of doomed) {
    for (const relationship of owner.cascades) {
      for (const row of access.follow([record], relationship.joins)) doomed.set(row, relationship.table);
    }
  }
  for (const [record, owner] of doomed) access.put(owner, record.id, undefined);
}

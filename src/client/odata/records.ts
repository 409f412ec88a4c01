import type { FileMakerRecord, PortalRow } from "../port.js";
import { type Column, emptyColumns, type FieldsDraft, nameAt, readColumns } from "./columns.js";
import type { Connection, Purpose } from "./connection.js";
import { alternativesForIds, anyOf } from "./filter.js";
import { encode, quoted, recordPath, segment, tablePath, withRepetition } from "./names.js";
import { annotation, isRow, type Row, readRows } from "./query.js";
import type { Table } from "./schema.js";
import { type Relation, type Selection, selectFor } from "./selection.js";

/** The most records in one reply. A relation with this many rows may have been cut off. */
const LONGEST_LIST = 10_000;
const NO_PORTALS: FileMakerRecord["portals"] = Object.freeze([]);

/** Turns the rows of one read into records, and fetches what the reply could not hold. */
export class RecordBuilder {
  readonly #connection: Connection;
  readonly #purpose: Purpose;
  readonly #selection: Selection;
  /** For each container, the fields that wait to learn whether it holds anything. */
  readonly #containers = new Map<Column, [recordId: number, fields: FieldsDraft][]>();

  constructor(connection: Connection, purpose: Purpose, selection: Selection) {
    this.#connection = connection;
    this.#purpose = purpose;
    this.#selection = selection;
  }

  async build(rows: readonly Row[]): Promise<FileMakerRecord[]> {
    const related = new Map<Table, (readonly Row[])[]>();
    for (const relation of this.#selection.relations.values()) {
      const lists = rows.map((row) => expandedRows(row, relation.table) ?? this.#navigate(row, relation));
      related.set(relation.table, await Promise.all(lists));
    }
    const { own, relations, portals } = this.#selection;
    const readOwn = this.#reader(own);
    const firstRows = [...relations.values()].map((each) => [each, this.#reader(each.ofFirstRow)] as const);
    const portalRows = portals.map(
      (portal) => portal && ([portal.table, this.#reader(portal.columns)] as const),
    );

    const records = rows.map((row, at): FileMakerRecord => {
      const fields = readOwn(row, {});
      for (const [{ table, ofFirstRow }, read] of firstRows) {
        const first = related.get(table)?.[at]?.[0];
        if (first) read(first, fields);
        else emptyColumns(ofFirstRow, fields);
      }
      const rowsOf = (portal: (typeof portalRows)[number]): PortalRow[] | undefined =>
        portal &&
        related.get(portal[0])?.[at]?.map((each) => {
          return { recordId: each.ROWID, modId: each.ROWMODID, fields: portal[1](each, {}) };
        });
      const shown = portals.length === 0 ? NO_PORTALS : portalRows.map(rowsOf);
      return { recordId: row.ROWID, modId: row.ROWMODID, fields, portals: shown };
    });
    await Promise.all([...this.#containers].map(([column, waiting]) => this.#fill(column, waiting)));
    return records;
  }

  #reader(columns: readonly Column[]): (row: Row, fields: FieldsDraft) => FieldsDraft {
    const containers = columns.filter(({ field }) => field.result === "container");
    if (containers.length === 0) return (row, fields) => readColumns(row, columns, fields);
    for (const column of containers) this.#containers.set(column, []);
    return (row, fields) => {
      emptyColumns(containers, fields);
      for (const column of containers) this.#containers.get(column)?.push([row.ROWID, fields]);
      return readColumns(row, columns, fields);
    };
  }

  /** Reads a record's related rows by a request of their own. */
  async #navigate(row: Row, { table, all }: Relation): Promise<Row[]> {
    const path = `${recordPath(this.#selection.table, row.ROWID)}/${encode(table.name)}`;
    const { rows } = await readRows(this.#connection, this.#purpose, { path, select: selectFor(all) });
    return rows.toSorted(byRecordId);
  }

  /** Asks which of the records have a file in a container, and gives those its URL as the field's value. */
  async #fill(column: Column, waiting: readonly [number, FieldsDraft][]): Promise<void> {
    if (waiting.length === 0) return;
    const { table, field } = column;
    const records = alternativesForIds(waiting.map(([recordId]) => recordId));
    for (let repetition = 1; repetition <= field.repetitions; repetition++) {
      const name = withRepetition(field, repetition);
      const alternatives = [`${anyOf(records)} and ${quoted(name)} ne null`];
      const { rows } = await readRows(this.#connection, this.#purpose, {
        path: tablePath(table),
        alternatives,
      });
      const filled = new Set(rows.map((row) => row.ROWID));
      for (const [recordId, fields] of waiting) {
        if (!filled.has(recordId)) continue;
        const path = `${recordPath(table, recordId)}/${segment("field", name)}`;
        fields[nameAt(column, repetition)] = this.#connection.url + path;
      }
    }
  }
}

/** The related rows inside a record, where they are surely complete and have their ids. */
function expandedRows(row: Row, { name }: Table): Row[] | undefined {
  const rows = row[name];
  if (!Array.isArray(rows) || rows.length >= LONGEST_LIST || annotation(row, "nextLink", name))
    return undefined;
  return rows.every((each) => isRow(Object(each))) ? rows.sort(byRecordId) : undefined;
}

function byRecordId(a: Row, b: Row): number {
  return a.ROWID - b.ROWID;
}

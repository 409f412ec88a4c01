import { FM, fileMakerError } from "../error-codes.js";
import type { FileMakerRecord } from "../port.js";
import { type Change, describeChange } from "./change.js";
import type { Connection, Route } from "./connection.js";
import { versionFilter } from "./filter.js";
import { tablePath } from "./names.js";
import { readRows } from "./query.js";
import { type Reader, rowIdIgnored } from "./reader.js";
import type { Table } from "./schema.js";

// An update or a delete names its record only in `$filter`, and FileMaker applies it to the whole table where it
// overlooks that option, as it does when a proxy has encoded the `$`. So each is sent only just after a read that
// shows the option to work.

/** A mod-id that no record reaches. */
const IMPOSSIBLE_MOD_ID = 2_000_000_000;

/** The records that changes name, as they are now. One that is gone, or is yet to be created, has no entry. */
export type Current = ReadonlyMap<Change, FileMakerRecord>;

/** Reads the records that these changes name, by one request for each table. They have no fields but `fieldsOf`. */
export async function readCurrent(
  reader: Reader,
  changes: readonly Change[],
  fieldsOf: (change: Change) => readonly string[] = () => [],
): Promise<Current> {
  const current = new Map<Change, FileMakerRecord>();
  for (const group of byTable(changes.filter(({ target }) => target))) {
    const ids = group.flatMap(({ target }) => target?.recordId ?? []);
    const fields = [...new Set(group.flatMap(fieldsOf))];
    const records = await reader.getMany({ ...group[0].purpose, operation: "get" }, ids, { fields });
    const byId = new Map(records.map((record) => [record.recordId, record]));
    for (const change of group) {
      const record = byId.get(change.target?.recordId ?? -1);
      if (record) current.set(change, record);
    }
  }
  return current;
}

/** The error for a change whose record is gone or has another mod-id, if it is such a one. */
export function staleness(change: Change, current: Current): Error | undefined {
  const record = current.get(change);
  const { target } = change;
  if (!target || (record && (target.modId ?? record.modId) === record.modId)) return undefined;
  return fileMakerError(record ? FM.conflict : FM.recordMissing, { during: describeChange(change) });
}

/** Before the first guarded write on a route: the guard's filter must find a record by its mod-id, and by no other. */
export async function proveGuards(connection: Connection, route: Route, current: Current): Promise<void> {
  const [sample] = current;
  if (!sample || connection.capabilities.guardsWork.has(route)) return;
  const [{ purpose, table }, { recordId }] = sample;
  const found = async (modId?: number): Promise<number[]> => {
    const query = { path: tablePath(table), alternatives: [versionFilter(recordId, modId)], limit: 2, route };
    const { rows } = await readRows(connection, { ...purpose, operation: "get" }, query);
    if (rows.some((row) => row.ROWID !== recordId)) throw rowIdIgnored(table);
    return rows.map((row) => row.ROWMODID);
  };
  const { modId } = sample[1];
  if ((await found(IMPOSSIBLE_MOD_ID)).length > 0) throw rowIdIgnored(table);
  if ((await found(modId)).length > 0) connection.capabilities.guardsWork.add(route);
  // Someone may just have changed the record. The filter then spares it, and the next write tries again.
  else if ((await found())[0] === modId) throw rowIdIgnored(table);
}

/** Groups changes by their table, in order. */
export function byTable<T extends { readonly table: Table }>(items: readonly T[]): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const group = groups.get(item.table.name);
    if (group) group.push(item);
    else groups.set(item.table.name, [item]);
  }
  return [...groups.values()];
}

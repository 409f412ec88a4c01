import { ProtocolError } from "../../errors/index.js";
import { FM, fileMakerError } from "../error-codes.js";
import { beforeSending, interrupted } from "../http/failures.js";
import type { FileMakerRecord, WriteOutcome } from "../port.js";
import type { Answer } from "./answer.js";
import { type Change, describeChange } from "./change.js";
import type { Connection } from "./connection.js";
import { textLiteral } from "./filter.js";
import { byTable, type Current, readCurrent, staleness } from "./guards.js";
import { ownField, quoted, tablePath } from "./names.js";
import { isRow, readRows } from "./query.js";
import type { Reader } from "./reader.js";
import { spell } from "./values.js";

/** A change, and the answer in which FileMaker reported no error for it. */
export interface Sent extends Change {
  readonly answer: Answer;
}

/** How many records a filtered write reached, where its answer tells. */
export function affectedBy({ headers, body }: Answer): number | undefined {
  const count = headers.get("fmodata.affected_rows") ?? "";
  if (/^\d+$/.test(count)) return Number(count);
  return Array.isArray(body?.value) ? body.value.length : undefined;
}

/** What became of changes that met no error. A filter that matches nothing is no error, so that takes a closer look. */
export async function outcomesOf(
  connection: Connection,
  reader: Reader,
  sent: readonly Sent[],
): Promise<WriteOutcome[]> {
  const newIds = await idsOfCreated(
    connection,
    sent.filter(({ target }) => !target),
  );
  const doubtful = sent.filter(({ target, answer }) => target && !affectedBy(answer));
  let current: Current | undefined;
  let failure: unknown;
  try {
    current = await beforeSending(readCurrent(reader, doubtful, writtenFields));
  } catch (error) {
    failure = error;
  }

  return sent.map((change): WriteOutcome => {
    const { target, answer } = change;
    if (!target) return { status: "stored", recordId: newIds.get(change) };
    const stored = { status: "stored", recordId: target.recordId } as const;
    const count = affectedBy(answer);
    if (count === 1) return stored;
    if (count === 0) return { status: "failed", error: current ? unmatched(change, current) : failure };
    if (count !== undefined) return { status: "failed", error: reachedSeveral(change, count) };

    if (current && showsChange(change, current.get(change))) return stored;
    return { status: "failed", error: uncounted(change, failure) };
  });
}

/** The error for a write of which the answer does not tell whether its filter matched. */
export function uncounted({ purpose, target }: Change, cause?: unknown): Error {
  const why = `was answered without saying whether it reached record ${target?.recordId}`;
  return interrupted({ ...purpose, effect: "write" }, "unreadable-reply", why, cause);
}

function unmatched(change: Change, current: Current): Error {
  return staleness(change, current) ?? fileMakerError(FM.accessDenied, { during: describeChange(change) });
}

function reachedSeveral(change: Change, count: number): Error {
  return new ProtocolError(
    `FileMaker says that the ${describeChange(change)} reached ${count} records, not one. Check that table now, ` +
      "and whether a proxy changes the URLs of writes.",
    { code: "unexpected-reply", committed: true },
  );
}

function writtenFields({ table, fields }: Change): string[] {
  return Object.keys(fields).map((name) => ownField(table, name, "write")[0].name);
}

/** Whether a record is now as the change would leave it. */
function showsChange({ purpose, table, fields }: Change, record: FileMakerRecord | undefined): boolean {
  if (purpose.operation === "delete") return !record;
  if (purpose.operation !== "update" || !record) return false;
  return Object.entries(fields).every(([name, text]) => {
    const [{ name: plain, result, repetitions }, repetition = 1] = ownField(table, name, "write");
    const value = record.fields[repetitions > 1 ? `${plain}(${repetition})` : plain];
    const stored = typeof value === "object" ? value.digits : String(value);
    if (value === undefined || result === "container") return false;
    return stored === text || (text !== "" && spell(stored, result) === spell(text, result));
  });
}

/** `Location` names a new record by its record id, or by its key, which one read for each table turns into the id. */
async function idsOfCreated(connection: Connection, created: readonly Sent[]): Promise<Map<Sent, number>> {
  const ids = new Map<Sent, number>();
  for (const group of byTable(created)) {
    const [{ table, purpose }] = group;
    const byKey = new Map<string, Sent>();
    const alternatives: string[] = [];
    const [keyField, ...moreKeyFields] = table.key;
    for (const change of group) {
      const { headers, body } = change.answer;
      const [, rowId, number, text] = LOCATION.exec(decoded(headers.get("location"))) ?? [];
      const id = body && isRow(body) ? body.ROWID : (rowId ?? (keyField ? undefined : number));
      const key = number ?? text?.replaceAll("''", "'");
      if (id !== undefined) ids.set(change, Number(id));
      else if (key !== undefined && keyField && moreKeyFields.length === 0) {
        byKey.set(key, change);
        alternatives.push(`${quoted(keyField)} eq ${number ?? textLiteral(key)}`);
      }
    }
    if (!keyField || byKey.size === 0) continue;
    const query = { path: tablePath(table), select: [quoted(keyField)], alternatives };
    // The records are stored whatever becomes of this read. Without it, they only stay unnamed.
    const found = await readRows(connection, { ...purpose, operation: "find" }, query).catch(() => undefined);
    // A key that two records have would give one of them the other's id.
    if (found?.rows.length !== byKey.size) continue;
    for (const row of found.rows) {
      const change = byKey.get(Object(row[keyField]).digits ?? String(row[keyField]));
      if (change) ids.set(change, row.ROWID);
    }
  }
  return ids;
}

const LOCATION = /\((?:ROWID=(\d+)|(-?\d+)|'((?:[^']|'')*)')\)$/;

function decoded(location: string | null): string {
  try {
    return decodeURIComponent(location ?? "");
  } catch {
    return location ?? "";
  }
}

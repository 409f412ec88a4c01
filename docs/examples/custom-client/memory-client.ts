import {
  type Condition,
  ConflictError,
  Decimal,
  type FieldChanges,
  type FileMakerClient,
  FileMakerError,
  type FileMakerRecord,
  type FindOptions,
  type FoundSet,
  type GuardedOptions,
  type RecordOptions,
  TransportError,
  UsageError,
  type WriteResult,
} from "fm-entities";

type Kind = "text" | "number";
type Row = { readonly recordId: number; readonly modId: number; readonly fields: FieldChanges };
type Table = { readonly kinds: ReadonlyMap<string, Kind>; readonly rows: Map<number, Row> };

/** The least that a client is: five methods, here over text and number fields in memory. */
export class MemoryClient implements FileMakerClient {
  readonly #tables = new Map<string, Table>();
  #lastId = 0;

  constructor(layouts: Record<string, Record<string, Kind>>) {
    for (const [layout, kinds] of Object.entries(layouts)) {
      this.#tables.set(layout, { kinds: new Map(Object.entries(kinds)), rows: new Map() });
    }
  }

  async find(layout: string, options: FindOptions): Promise<FoundSet> {
    const { requests, sort = [], offset = 0, limit } = options;
    const named = [...requests.flatMap(({ conditions }) => conditions), ...sort].map(({ field }) => field);
    const { kinds, rows } = this.#open(layout, options, named);
    const found = [...rows.values()].filter(({ fields }) => {
      // Requests apply in order, so the last one that matches a record decides.
      const last = requests.findLast(({ conditions }) =>
        conditions.every((each) => matches(fields[each.field] ?? "", each, kinds.get(each.field))),
      );
      return last ? !last.omit : requests.length === 0 || requests[0]?.omit;
    });
    for (const { field, direction } of sort.toReversed()) {
      const sign = direction === "asc" ? 1 : -1;
      found.sort((a, b) => sign * compare(a.fields[field] ?? "", b.fields[field] ?? "", kinds.get(field)));
    }
    const records = found.slice(offset, offset + limit).map((row) => toRecord(row, options));
    return { records, foundCount: found.length };
  }

  async get(layout: string, recordId: number, options: RecordOptions = {}): Promise<FileMakerRecord | null> {
    const row = this.#open(layout, options).rows.get(recordId);
    return row ? toRecord(row, options) : null;
  }

  async create(layout: string, fields: FieldChanges, options: RecordOptions = {}): Promise<WriteResult> {
    const { kinds, rows } = this.#open(layout, options, Object.keys(fields));
    const empty = Object.fromEntries([...kinds.keys()].map((name) => [name, ""]));
    const recordId = ++this.#lastId;
    rows.set(recordId, { recordId, modId: 0, fields: { ...empty, ...fields } });
    return { recordId, modId: 0 };
  }

  async update(
    layout: string,
    recordId: number,
    fields: FieldChanges,
    options: GuardedOptions = {},
  ): Promise<WriteResult> {
    const { rows } = this.#open(layout, options, Object.keys(fields));
    const row = guarded(rows.get(recordId), options);
    const modId = row.modId + (Object.keys(fields).length > 0 ? 1 : 0);
    rows.set(recordId, { recordId, modId, fields: { ...row.fields, ...fields } });
    return { recordId, modId };
  }

  async delete(layout: string, recordId: number, options: GuardedOptions = {}): Promise<void> {
    const { rows } = this.#open(layout, options);
    rows.delete(guarded(rows.get(recordId), options).recordId);
  }

  /** Makes the checks that all calls share, before anything is changed. */
  #open(layout: string, { signal, scripts = {} }: RecordOptions, fields: string[] = []): Table {
    if (signal?.aborted) {
      throw new TransportError("The call was aborted.", { code: "aborted", outcome: "not-sent" });
    }
    if (Object.values(scripts).some(Boolean)) throw unsupported("scripts");
    const table = this.#tables.get(layout);
    if (!table)
      throw new FileMakerError(`No layout "${layout}".`, { code: "layout-missing", errorCode: 105 });
    const unknown = fields.find((field) => !table.kinds.has(field));
    if (unknown === undefined) return table;
    throw new FileMakerError(`No field "${unknown}".`, { code: "field-missing", errorCode: 102 });
  }
}

function guarded(row: Row | undefined, { modId }: GuardedOptions): Row {
  if (!row) throw new FileMakerError("No such record.", { code: "record-missing", errorCode: 101 });
  if (modId === undefined || modId === row.modId) return row;
  throw new ConflictError("The record has changed.", { code: "conflict", errorCode: 306 });
}

/** These layouts have no portals, and `undefined` says so for each one that is asked for. */
function toRecord(row: Row, { portals = [] }: RecordOptions): FileMakerRecord {
  return { ...row, portals: portals.map(() => undefined) };
}

/** Conditions are data and their values are literal, so there is no syntax to parse or escape. */
function matches(stored: string, condition: Condition, kind: Kind | undefined): boolean {
  if (condition.operator === "raw") throw unsupported("FileMaker's find syntax");
  if (condition.operator === "empty") return stored === "";
  if (stored === "") return false;
  if (condition.operator === "between") {
    return compare(stored, condition.from, kind) >= 0 && compare(stored, condition.to, kind) <= 0;
  }
  const { operator, value } = condition;
  if (operator === "contains") return fold(stored).includes(fold(value));
  if (operator === "startsWith" || operator === "endsWith") return fold(stored)[operator](fold(value));
  const order = compare(stored, value, kind);
  return { eq: order === 0, lt: order < 0, lte: order <= 0, gt: order > 0, gte: order >= 0 }[operator];
}

function compare(a: string, b: string, kind: Kind | undefined): number {
  if (kind === "number" && a !== "" && b !== "") return new Decimal(a).comparedTo(b);
  return Number(fold(a) > fold(b)) - Number(fold(a) < fold(b));
}

/** FileMaker ignores case and accents. */
function fold(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

function unsupported(what: string): UsageError {
  return new UsageError(`MemoryClient does not support ${what}.`, { code: "unsupported" });
}

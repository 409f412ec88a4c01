import type { KeyIndex } from "./key-index.js";
import type { Field, Path, Predicate, StoredRecord, Table } from "./table.js";

/** What it takes to compare the fields of records. */
interface Reader {
  texts(record: StoredRecord, field: Field): string[];
  key(field: Field, text: string): string | undefined;
  index(field: Field): KeyIndex<StoredRecord>;
}

/** A predicate, with the values that one record brings to it. */
interface Condition extends Predicate {
  readonly keys: readonly string[];
}

type Comparison = (own: string, other: string) => boolean;

const COMPARISONS: Readonly<Record<Exclude<Predicate["operator"], "!=">, Comparison>> = {
  "=": (own, other) => own === other,
  "<": (own, other) => own < other,
  "<=": (own, other) => own <= other,
  ">": (own, other) => own > other,
  ">=": (own, other) => own >= other,
};

/** Each line of a match field is a key of its own, read as a value of the field `as`. */
function keysOf(reader: Reader, record: StoredRecord, field: Field, as: Field): string[] {
  const lines = reader.texts(record, field).join("\r").split("\r");
  return lines.flatMap((line) => reader.key(as, line) ?? []);
}

/** An empty field matches nothing. Two lists of keys are "not equal" where they have no key in common. */
function holds(reader: Reader, { keys, operator, to }: Condition, candidate: StoredRecord): boolean {
  const others = keysOf(reader, candidate, to, to);
  const compare = COMPARISONS[operator === "!=" ? "=" : operator];
  const isMet = others.some((other) => keys.some((own) => compare(own, other)));
  return operator === "!=" ? others.length > 0 && !isMet : isMet;
}

function union(sets: readonly ReadonlySet<StoredRecord>[]): ReadonlySet<StoredRecord> {
  return sets.length === 1 && sets[0] ? sets[0] : new Set(sets.flatMap((set) => [...set]));
}

function meeting(reader: Reader, table: Table, conditions: readonly Condition[]): ReadonlySet<StoredRecord> {
  if (conditions.some(({ keys }) => keys.length === 0)) return new Set();
  const [narrowest] = conditions
    .filter(({ operator }) => operator === "=")
    .map(({ keys, to }) => union(keys.map((key) => reader.index(to).get(key))))
    .sort((a, b) => a.size - b.size);
  if (narrowest && conditions.length === 1) return narrowest;
  const candidates = [...(narrowest ?? table.records.values())];
  return new Set(candidates.filter((record) => conditions.every((each) => holds(reader, each, record))));
}

/** The records of a table that match any of these records. The set is good until the next write. */
export function matches(
  reader: Reader,
  records: Iterable<StoredRecord>,
  predicates: readonly Predicate[] | undefined,
  table: Table,
): ReadonlySet<StoredRecord> {
  if (!predicates) return new Set();
  // Records with the same keys have the same matches, which are looked for once.
  const byKeys = new Map<string, ReadonlySet<StoredRecord>>();
  for (const record of records) {
    const conditions = predicates.map((each) => ({
      ...each,
      keys: keysOf(reader, record, each.from, each.to),
    }));
    const signature = JSON.stringify(conditions.map(({ keys }) => keys));
    if (!byKeys.has(signature)) byKeys.set(signature, meeting(reader, table, conditions));
  }
  return union([...byKeys.values()]);
}

/** The records that a path leads to, in no order. The set is good until the next write. */
export function follow(reader: Reader, start: StoredRecord, path: Path): ReadonlySet<StoredRecord> {
  return path.reduce<ReadonlySet<StoredRecord>>(
    (records, { predicates, occurrence }) => matches(reader, records, predicates, occurrence.table),
    new Set([start]),
  );
}

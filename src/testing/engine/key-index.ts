/** An entry is three numbers: a key's hash, its record's position, and where the bucket's next entry ends. */
const ENTRY = 3;

/**
 * Records by the keys that they have. Those that it starts with are hashed into typed arrays, outside the heap, since
 * a map of a million keys would not fit beside its records. Only a key that changes or has several records keeps a set.
 */
export class KeyIndex<T> {
  readonly #keysOf: (record: T) => readonly string[];
  readonly #initial: readonly T[];
  /** For each bucket, where its first entry ends, or 0. */
  readonly #buckets: Int32Array;
  readonly #entries: Int32Array;
  readonly #sets = new Map<string, Set<T>>();

  constructor(records: readonly T[], keysOf: (record: T) => readonly string[]) {
    this.#keysOf = keysOf;
    this.#initial = records;
    this.#buckets = new Int32Array(records.length + 1);
    let entries = new Int32Array(this.#buckets.length * ENTRY);
    let end = 0;
    for (const [position, record] of records.entries()) {
      for (const hash of keysOf(record).map(hashOf)) {
        if (end === entries.length) entries = doubled(entries);
        const bucket = hash % this.#buckets.length;
        entries.set([hash, position, this.#buckets[bucket] ?? 0], end);
        end += ENTRY;
        this.#buckets[bucket] = end;
      }
    }
    this.#entries = entries;
  }

  /** The set is good until the next write. */
  get(key: string): ReadonlySet<T> {
    const set = this.#sets.get(key) ?? this.#initialWith(key);
    if (set.size > 1) this.#sets.set(key, set);
    return set;
  }

  add(record: T): void {
    for (const key of this.#keysOf(record)) this.#keptSet(key).add(record);
  }

  remove(record: T): void {
    for (const key of this.#keysOf(record)) this.#keptSet(key).delete(record);
  }

  #keptSet(key: string): Set<T> {
    const set = this.#sets.get(key) ?? this.#initialWith(key);
    this.#sets.set(key, set);
    return set;
  }

  #initialWith(key: string): Set<T> {
    const wanted = hashOf(key);
    const records: T[] = [];
    for (let end = this.#buckets[wanted % this.#buckets.length]; end; end = this.#entries[end - 1]) {
      if (this.#entries[end - 3] !== wanted) continue;
      const record = this.#initial[this.#entries[end - 2] ?? 0];
      if (record && this.#keysOf(record).includes(key)) records.push(record);
    }
    return new Set(records.reverse());
  }
}

/** FNV-1a, in 31 bits. */
function hashOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return hash >>> 1;
}

function doubled(numbers: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(numbers.length * 2);
  larger.set(numbers);
  return larger;
}

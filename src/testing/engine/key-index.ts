const NONE: ReadonlySet<never> = new Set();

/** Records by the keys that they have. */
export class KeyIndex<T> {
  readonly #keysOf: (record: T) => readonly string[];
  readonly #records = new Map<string, Set<T>>();

  constructor(records: Iterable<T>, keysOf: (record: T) => readonly string[]) {
    this.#keysOf = keysOf;
    for (const record of records) this.add(record);
  }

  /** The index's own set, which the next write may change. */
  get(key: string): ReadonlySet<T> {
    return this.#records.get(key) ?? NONE;
  }

  add(record: T): void {
    for (const key of this.#keysOf(record)) {
      this.#records.set(key, (this.#records.get(key) ?? new Set<T>()).add(record));
    }
  }

  remove(record: T): void {
    for (const key of this.#keysOf(record)) {
      const records = this.#records.get(key);
      if (records?.delete(record) && records.size === 0) this.#records.delete(key);
    }
  }
}

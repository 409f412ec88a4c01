const NONE: ReadonlySet<never> = new Set();

/** Records by the keys that they have. */
export class KeyIndex<T extends { readonly id: number }> {
  readonly #keysOf: (record: T) => readonly string[];
  /** Most keys have one record, for which a set would take several times the memory. */
  readonly #records = new Map<string, T | Set<T>>();

  constructor(records: Iterable<T>, keysOf: (record: T) => readonly string[]) {
    this.#keysOf = keysOf;
    for (const record of records) this.add(record);
  }

  /** The set is good until the next write. */
  get(key: string): ReadonlySet<T> {
    const held = this.#records.get(key);
    if (held === undefined) return NONE;
    return held instanceof Set ? held : new Set([held]);
  }

  add(record: T): void {
    for (const key of this.#keysOf(record)) {
      const held = this.#records.get(key);
      if (held instanceof Set) held.add(record);
      else this.#records.set(key, held === undefined ? record : new Set([held, record]));
    }
  }

  remove(record: T): void {
    for (const key of this.#keysOf(record)) {
      const held = this.#records.get(key);
      const isLast = held instanceof Set ? held.delete(record) && held.size === 0 : held === record;
      if (isLast) this.#records.delete(key);
    }
  }
}

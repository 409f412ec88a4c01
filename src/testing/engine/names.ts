/** Things by name. FileMaker ignores the case of names. */
export class Names<T> {
  readonly #entries = new Map<string, { name: string; value: T }>();
  #values: readonly T[] | undefined;

  constructor(entries: Iterable<readonly [string, T]> = []) {
    for (const [name, value] of entries) this.set(name, value);
  }

  get size(): number {
    return this.#entries.size;
  }

  get(name: string): T | undefined {
    return this.#entries.get(name.toLowerCase())?.value;
  }

  set(name: string, value: T): T {
    this.#entries.set(name.toLowerCase(), { name, value });
    this.#values = undefined;
    return value;
  }

  delete(name: string): boolean {
    this.#values = undefined;
    return this.#entries.delete(name.toLowerCase());
  }

  names(): string[] {
    return Array.from(this.#entries.values(), ({ name }) => name);
  }

  values(): readonly T[] {
    this.#values ??= Array.from(this.#entries.values(), ({ value }) => value);
    return this.#values;
  }
}

export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** Takes `Tag(2)` apart. */
export function splitRepetition(name: string): [name: string, repetition: number | undefined] {
  const match = /\((\d{1,9})\)$/.exec(name);
  return match ? [name.slice(0, match.index), Number(match[1])] : [name, undefined];
}

/** Takes `Table::Field` apart. */
export function splitTable(name: string): [table: string | undefined, field: string] {
  const at = name.indexOf("::");
  return at < 0 ? [undefined, name] : [name.slice(0, at), name.slice(at + 2)];
}

/** `Tag(2)` for a field with several repetitions, and the plain name for any other. */
export function repetitionName(name: string, repetitions: number, repetition: number): string {
  return repetitions === 1 ? name : `${name}(${repetition})`;
}

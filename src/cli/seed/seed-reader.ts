import { UsageError } from "../../errors/index.js";
import type { SeedFile, SeedRow, SeedValue } from "../../testing/options.js";

/** A record of a seed file. */
interface SeedRecord {
  readonly layout: string;
  /** Numbers are text here, with every digit. */
  readonly fields: SeedRow;
  /** Where the record starts in the file's text. */
  readonly offset: number;
}

const MAX_DEPTH = 20;
const SPACE = /[ \t\r\n]*/y;
const LITERAL = /(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)(?![\w.+-])/y;
const KEYWORDS: Readonly<Record<string, string>> = { true: "1", false: "0", null: "" };

/** An error that names a place in a seed file, as `file:line:column`. */
export function seedFault(file: string, text: string, offset: number, message: string): UsageError {
  let line = 1;
  let lineStart = 0;
  // Counted one by one, since the lines of a large file may not fit beside its records.
  for (const { 0: lineBreak, index } of text.slice(0, offset).matchAll(/\r\n?|\n/g)) {
    line++;
    lineStart = index + lineBreak.length;
  }
  return new UsageError(`${file}:${line}:${offset - lineStart + 1}: ${message}`, { code: "invalid-seed" });
}

/**
 * Reads `{ "Layout": [{ "Field": value }] }`. `JSON.parse` would round long numbers, drop the first of two
 * equal keys, and often not say where a fault is.
 */
export class SeedReader {
  #offset = 0;

  constructor(
    private readonly file: string,
    private readonly text: string,
    private readonly decimalSeparator: string,
  ) {}

  /** Hands over each record as it is read, since a large file's records take more memory than its text. */
  read(onRecord: (record: SeedRecord) => void): void {
    this.#object('an object of layouts, as in { "Invoices": [{ "Total": 12.5 }] }', (layout) =>
      this.#each("[", "]", `an array of records for "${layout}"`, () => {
        const offset = this.#offset;
        onRecord({ layout, fields: this.#record(0), offset });
      }),
    );
    if (this.#peek() !== undefined) throw this.#expected("the end of the file");
  }

  #record(depth: number): SeedRow {
    if (depth > MAX_DEPTH) throw this.#fault(`Related records can be nested ${MAX_DEPTH} deep at most.`);
    const fields = this.#object('a record, as in { "Total": 12.5 }', () =>
      this.#peek() === "[" ? this.#array(depth) : this.#value(),
    );
    return Object.fromEntries(fields);
  }

  /** Repetitions, or related records. Only the server knows which, and a container reads as a record does. */
  #array(depth: number): SeedRow[string] {
    const items: (SeedValue | SeedRow)[] = [];
    this.#each("[", "]", "repetitions", () => {
      items.push(this.#peek() === "{" ? this.#record(depth + 1) : this.#value());
    });
    return items as SeedRow[string];
  }

  #value(): SeedValue {
    if (this.#peek() === '"') return this.#string();
    if (this.#peek() === "{") return this.#container();
    const literal = this.#match(LITERAL);
    if (literal === undefined) throw this.#expected("text in double quotes, a number, true, false or null");
    return KEYWORDS[literal] ?? literal.replace(".", this.decimalSeparator);
  }

  #container(): SeedFile {
    const start = this.#offset;
    const unfit = (): UsageError =>
      this.#fault(
        'Only a container takes an object, as in { "name": "note.txt", "data": "Its text" }.',
        start,
      );
    const entries = this.#object("a container", (key) => {
      if (!["name", "data", "type"].includes(key) || this.#peek() !== '"') throw unfit();
      return this.#string();
    });
    const { name, data, type } = Object.fromEntries(entries);
    if (name === undefined || data === undefined) throw unfit();
    return { name, data, type };
  }

  #object<T>(what: string, readValue: (key: string) => T): Map<string, T> {
    const entries = new Map<string, T>();
    this.#each("{", "}", what, () => {
      const start = this.#offset;
      if (this.#peek() !== '"') throw this.#expected("a name in double quotes");
      const key = this.#string();
      if (entries.has(key)) throw this.#fault(`"${key}" is given twice. Merge the two.`, start);
      if (!this.#take(":")) throw this.#expected('":"');
      entries.set(key, readValue(key));
    });
    return entries;
  }

  #each(open: string, close: string, what: string, readItem: () => void): void {
    if (!this.#take(open)) throw this.#expected(what);
    for (let isFirst = true; !this.#take(close); isFirst = false) {
      if (!isFirst && !this.#take(",")) throw this.#expected(`"," or "${close}"`);
      const afterComma = this.#offset;
      if (this.#peek() === close)
        throw this.#fault(`JSON allows no comma before "${close}".`, afterComma - 1);
      readItem();
    }
  }

  #string(): string {
    const start = this.#offset;
    let end = start + 1;
    while (end < this.text.length && this.text[end] !== '"') end += this.text[end] === "\\" ? 2 : 1;
    this.#offset = end + 1;
    try {
      return JSON.parse(this.text.slice(start, end + 1));
    } catch {
      const remedy =
        "End it with a quote, and write a line break as \\n, a tab as \\t and a backslash as \\\\.";
      throw this.#fault(`This text is not valid JSON. ${remedy}`, start);
    }
  }

  #take(mark: string): boolean {
    const isNext = this.#peek() === mark;
    if (isNext) this.#offset++;
    return isNext;
  }

  #peek(): string | undefined {
    if (this.text.charCodeAt(this.#offset) <= 32) this.#match(SPACE);
    return this.text[this.#offset];
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#offset;
    const match = pattern.exec(this.text)?.[0];
    this.#offset += match?.length ?? 0;
    return match;
  }

  #expected(what: string): UsageError {
    const [next = ""] = this.text.slice(this.#offset, this.#offset + 20).split(/[\r\n]/);
    if (/^\/[/*]/.test(next)) return this.#fault("JSON has no comments. Remove this one.");
    if (/^[^\S ]|^\p{C}/u.test(next)) {
      const code = next.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
      return this.#fault(`Expected ${what}, but found the invisible character U+${code}.`);
    }
    return this.#fault(`Expected ${what}, but ${next === "" ? "the file ends." : `found: ${next}`}`);
  }

  #fault(message: string, offset = this.#offset): UsageError {
    return seedFault(this.file, this.text, offset, message);
  }
}

import { fold } from "./keys.js";

/** One character of a criterion. A backslash or quotation marks make it literal. */
export interface Token {
  readonly char: string;
  readonly literal: boolean;
  readonly quoted: boolean;
}

/** Tests one value that is not empty. */
export interface ValueTest {
  readonly accepts: (text: string) => boolean;
  /** Where given, just the values with this key pass, so that an index can find them. */
  readonly key?: string;
}

const ANY_RUN = 0;
const ANY_CHARACTER = 1;
const ANY_DIGIT = 2;
type Pattern = (string | number)[];

const WILDCARDS: ReadonlyMap<string, number> = new Map([
  ["*", ANY_RUN],
  ["@", ANY_CHARACTER],
  ["#", ANY_DIGIT],
]);
const WORD_CHARACTER = /[\p{L}\p{N}\p{M}]/u;
const WORDS = /[\p{L}\p{N}\p{M}]+/gu;

export function tokenize(criterion: string): Token[] {
  const tokens: Token[] = [];
  let escaped = false;
  let quoted = false;
  for (const char of criterion) {
    if (!escaped && char === "\\") escaped = true;
    else if (!escaped && char === '"') quoted = !quoted;
    else {
      tokens.push({ char, literal: escaped || quoted, quoted });
      escaped = false;
    }
  }
  return tokens;
}

export function spell(tokens: readonly Token[]): string {
  return tokens.map(({ char }) => char).join("");
}

export function wordsOf(text: string): string[] {
  return fold(text).match(WORDS) ?? [];
}

function patternOf(tokens: readonly Token[]): Pattern {
  const pattern: Pattern = [];
  let run = "";
  const endRun = (): void => {
    for (const char of fold(run)) pattern.push(char);
    run = "";
  };
  for (const { char, literal } of tokens) {
    const wildcard = literal ? undefined : WILDCARDS.get(char);
    if (wildcard === undefined) run += char;
    else {
      endRun();
      pattern.push(wildcard);
    }
  }
  endRun();
  return pattern;
}

function fits(part: string | number | undefined, char: string): boolean {
  return part === char || part === ANY_CHARACTER || (part === ANY_DIGIT && char >= "0" && char <= "9");
}

/** Goes back to the last `*` only, so that no pattern takes exponential time, as a regular expression could. */
function matches(pattern: Pattern, text: ArrayLike<string>, start = 0): boolean {
  let part = 0;
  let lastRun = -1;
  let resume = start;
  for (let at = start; at < text.length; ) {
    if (pattern[part] === ANY_RUN) {
      lastRun = part++;
      resume = at;
      if (part === pattern.length) return true;
    } else if (fits(pattern[part], text[at] ?? "")) {
      part++;
      at++;
    } else if (lastRun < 0) return false;
    else {
      part = lastRun + 1;
      at = ++resume;
    }
  }
  while (pattern[part] === ANY_RUN) part++;
  return part === pattern.length;
}

/** `==red fox`: the whole field, with wildcards still live. */
export function wholeFieldTest(tokens: readonly Token[]): ValueTest {
  const pattern = patternOf(tokens);
  if (pattern.some((part) => typeof part === "number")) {
    return { accepts: (text) => matches(pattern, [...fold(text)]) };
  }
  const key = pattern.join("");
  return { key, accepts: (text) => fold(text) === key };
}

function split<T>(items: readonly T[], isGap: (item: T) => boolean): T[][] {
  const parts: T[][] = [[]];
  for (const item of items) {
    if (isGap(item)) parts.push([]);
    else parts.at(-1)?.push(item);
  }
  return parts.filter((part) => part.length > 0);
}

function termTest(term: readonly Token[]): ValueTest["accepts"] {
  const whole = term[0]?.char === "=" && !term[0].literal;
  const pattern = patternOf(whole ? term.slice(1) : term);
  const words = split(pattern, (part) => typeof part === "string" && !WORD_CHARACTER.test(part));

  if (words.length === 0 || term.some(({ quoted }) => quoted)) {
    const phrase = [...pattern, ANY_RUN];
    const startsInWord = words.length > 0 && WORD_CHARACTER.test(String(pattern[0]));
    return (text) => {
      const chars = [...fold(text)];
      const canStart = (at: number): boolean => !startsInWord || !WORD_CHARACTER.test(chars[at - 1] ?? "");
      return chars.some((_, at) => canStart(at) && matches(phrase, chars, at));
    };
  }

  // A wildcard says where the word ends; without one, the term is the start of a word.
  const open = !whole && pattern.every((part) => typeof part === "string");
  const wanted = open ? words.map((word) => [...word, ANY_RUN]) : words;
  return (text) => {
    const found = wordsOf(text).map((word) => [...word]);
    return wanted.every((word) => found.some((candidate) => matches(word, candidate)));
  };
}

/** `red fo`, `=red`, `"red f"`: every term must be found, in any order. */
export function termsTest(tokens: readonly Token[]): ValueTest {
  const tests = split(tokens, ({ char, literal }) => !literal && /\s/.test(char)).map(termTest);
  return { accepts: (text) => tests.every((test) => test(text)) };
}

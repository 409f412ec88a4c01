import { notSimulated, typeMismatch } from "./errors.js";
import type { LiteralType } from "./expression.js";

/**
 * A value while a filter is worked out: text, a number's digits, or ISO text without a zone. `null` is SQL's:
 * empty, or neither true nor false.
 */
export type Value = string | boolean | null;

interface FilterFunction {
  /** The types that each operand may have. */
  readonly takes: readonly (readonly LiteralType[])[];
  /** How many operands it needs: all by default. */
  readonly required?: number;
  readonly gives: LiteralType;
  apply(...operands: string[]): Value;
}

/** SQL's `LIKE`, in which `%` stands for any text and `_` for any character. */
function isLike(text: string, pattern: string): boolean {
  let [at, step] = [0, 0];
  let retry: [at: number, step: number] | undefined;
  while (at < text.length) {
    if (pattern[step] === "%") retry = [at + 1, step++];
    else if (pattern[step] === "_" || pattern[step] === text[at]) [at, step] = [at + 1, step + 1];
    else if (retry) [at, step] = retry;
    else return false;
  }
  return /^%*$/.test(pattern.slice(step));
}

function substring(text: string, start: string, length?: string): Value {
  const from = Math.max(Number(start), 0);
  return text.slice(from, length === undefined ? undefined : from + Number(length)) || null;
}

const TEXT = ["text"] as const;
const NUMBER = ["number"] as const;

function ofText(gives: LiteralType, apply: (text: string) => Value): FilterFunction {
  return { takes: [TEXT], gives, apply };
}

function ofTexts(gives: LiteralType, apply: FilterFunction["apply"]): FilterFunction {
  return { takes: [TEXT, TEXT], gives, apply };
}

function partOf(type: "date" | "time", pattern: RegExp): FilterFunction {
  const apply = (iso: string): Value => pattern.exec(iso)?.[1] ?? null;
  return { takes: [[type, "timestamp"]], gives: "number", apply };
}

const FUNCTIONS: ReadonlyMap<string, FilterFunction> = new Map([
  ["contains", ofTexts("boolean", (text, part) => isLike(text, `%${part}%`))],
  ["endswith", ofTexts("boolean", (text, part) => isLike(text, `%${part}`))],
  ["startswith", ofTexts("boolean", (text, part) => isLike(text, `${part}%`))],
  ["length", ofText("number", (text) => String(text.length))],
  ["indexof", ofTexts("number", (text, part) => String(text.indexOf(part)))],
  ["substring", { takes: [TEXT, NUMBER, NUMBER], required: 2, gives: "text", apply: substring }],
  ["tolower", ofText("text", (text) => text.toLowerCase())],
  ["toupper", ofText("text", (text) => text.toUpperCase())],
  ["trim", ofText("text", (text) => text.replace(/^ +|(?<! ) +$/g, "") || null)],
  ["concat", ofTexts("text", (first, second) => first + second)],
  ["year", partOf("date", /^(\d+)/)],
  ["month", partOf("date", /-(\d+)/)],
  ["day", partOf("date", /-\d+-(\d+)/)],
  ["hour", partOf("time", /(\d+):/)],
  ["minute", partOf("time", /:(\d+)/)],
  ["second", partOf("time", /:\d+:(\d+)/)],
]);

export const FUNCTION_NAMES: readonly string[] = [...FUNCTIONS.keys()];

export function filterFunction(name: string, operands: readonly LiteralType[]): FilterFunction {
  const found = FUNCTIONS.get(name);
  if (!found) throw notSimulated(`the function ${name}()`);
  const fits = (type: LiteralType, at: number): boolean => found.takes[at]?.includes(type) ?? false;
  if (operands.length < (found.required ?? found.takes.length) || !operands.every(fits)) throw typeMismatch();
  return found;
}

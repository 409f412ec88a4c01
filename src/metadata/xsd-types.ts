import { didYouMean } from "../errors/suggest.js";

/** Converts an attribute's text, or says what to write in its place. */
export type SimpleType<Value> = (text: string) => { readonly value: Value } | { readonly advice: string };

export interface AttributeRule<Value> {
  readonly type: SimpleType<Value>;
  readonly isRequired: boolean;
  readonly default?: string;
}

export function required<Value>(type: SimpleType<Value>): AttributeRule<Value> {
  return { type, isRequired: true };
}

export function optional<Value>(type: SimpleType<Value>): AttributeRule<Value | undefined> {
  return { type, isRequired: false };
}

export function defaulted<Value>(type: SimpleType<Value>, text: string): AttributeRule<Value> {
  return { type, isRequired: false, default: text };
}

const FLAGS = new Map([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

export const xsString: SimpleType<string> = (value) => ({ value });

export const xsBoolean: SimpleType<boolean> = (text) => {
  const value = FLAGS.get(text) ?? FLAGS.get(tokens(text).join(" "));
  if (value !== undefined) return { value };
  return { advice: `Write true or false, in lower case.${didYouMean(text, ["true", "false"])}` };
};

/** One of the given words. */
export function xsEnum<const Word extends string>(words: readonly Word[]): SimpleType<Word> {
  return (text) => {
    const value = words.find((word) => word === tokens(text).join(" "));
    return value === undefined ? { advice: `Write ${words.join(" or ")}.` } : { value };
  };
}

/** An `xs:list` of the given words. */
export function xsList<const Word extends string>(words: readonly Word[]): SimpleType<Word[]> {
  const isWord = (token: string): token is Word => words.includes(token as Word);
  return (text) => {
    const list = tokens(text);
    const unknown = list.find((token) => !isWord(token));
    if (unknown === undefined) return { value: list.filter(isWord) };
    const suggestion = unknown.includes(",") ? "" : didYouMean(unknown, words);
    return { advice: `List any of ${words.join(", ")}, with spaces and no commas between.${suggestion}` };
  };
}

/** XML's white space is narrower than JavaScript's. */
function tokens(text: string): string[] {
  return text.match(/[^ \t\r\n]+/g) ?? [];
}

import * as z from "zod";
import { didYouMean } from "../errors/suggest.js";

const FLAGS = new Map([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

/** `xs:boolean`. */
export const xsBoolean = z.string().transform((text, context) => {
  const flag = FLAGS.get(tokens(text).join(" "));
  if (flag !== undefined) return flag;
  context.addIssue(`Write true or false, in lower case.${didYouMean(text, ["true", "false"])}`);
  return z.NEVER;
});

/** One of the given words. */
export function xsEnum<const Word extends string>(words: readonly Word[]): z.ZodType<Word, string> {
  return z.string().transform((text, context) => {
    const word = words.find((word) => word === tokens(text).join(" "));
    if (word !== undefined) return word;
    context.addIssue(`Write ${words.join(" or ")}.`);
    return z.NEVER;
  });
}

/** An `xs:list` of the given words. */
export function xsList<const Word extends string>(words: readonly Word[]): z.ZodType<Word[], string> {
  const isWord = (token: string): token is Word => words.includes(token as Word);
  return z.string().transform((text, context) => {
    const list = tokens(text);
    const unknown = list.find((token) => !isWord(token));
    if (unknown !== undefined) {
      const suggestion = unknown.includes(",") ? "" : didYouMean(unknown, words);
      context.addIssue(`List any of ${words.join(", ")}, with spaces and no commas between.${suggestion}`);
    }
    return list.filter(isWord);
  });
}

/** XML's white space is narrower than JavaScript's. */
function tokens(text: string): string[] {
  return text.match(/[^ \t\r\n]+/g) ?? [];
}

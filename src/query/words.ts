import { InvalidValue } from "../values/field-type.js";
import { checkLength, checkWordCount } from "./limits.js";
import { INDEXED_LENGTH, type TextMatch, textMatch } from "./text-match.js";

/** A test that some word of a text field starts with this text. */
export interface WordMatch {
  readonly is: "word";
  readonly text: string;
  /** The character that was typed before the word, or `""`. */
  readonly after: string;
}

/** One word of a search. A field has it where any of the tests passes. */
interface Word {
  readonly typed: string;
  readonly tests: readonly (WordMatch | TextMatch)[];
}

/** A letter, a digit or the like, with its accents. */
const LETTER = String.raw`(?:[\p{L}\p{N}\p{Extended_Pictographic}_]\p{M}*)`;
/** FileMaker's index keeps "O'Neil", "acme.com" and "555-0100" whole, so a search must not take them apart. */
const JOINER = String.raw`[.'’]|[\u200c\u200d]\p{M}*|(?<=\d)[-/:,](?=\d)`;
const WORD = new RegExp(`(?<=(.?))${LETTER}+(?:(?:${JOINER})${LETTER}+)*`, "gu");
/** Where a client has no index of words, one starts after any of these, or after what was typed before it. */
const SEPARATORS = [...' \r\n\t\u00a0\u3000-/@(["“,;:&+#'];
const UNSPACED_SCRIPT = /^[\p{sc=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}]/u;

/**
 * The words that someone typed into a search box. Punctuation only separates words.
 * Where there is nothing else, it is looked for as it stands, so that "*" does not find everything.
 */
export function wordsIn(typed: unknown): Word[] {
  if (typeof typed !== "string") throw new InvalidValue("The words to search for must be a string.");
  checkLength(typed);
  const text = typed.normalize("NFC");
  const distinct = new Map(Array.from(text.matchAll(WORD), (match) => [match[0].toLowerCase(), match]));
  checkWordCount(distinct.size);
  if (distinct.size === 0) {
    const [signs] = /[^\s\p{Cc}\p{Cf}\p{Cs}]{1,100}/u.exec(text) ?? [];
    return signs === undefined ? [] : [{ typed: signs, tests: [textMatch("contains", signs)] }];
  }
  // The longest are the rarest, and so the cheapest to look up apart where there are too many for one find.
  return [...distinct.values()]
    .sort(([a], [b]) => a.length - b.length)
    .map(([word, before]) => wordOf(word, before));
}

function wordOf(word: string, before = ""): Word {
  const text = [...word].slice(0, INDEXED_LENGTH).join("");
  const after = /[\p{Cc}\p{Cs}]/u.test(before) ? "" : before;
  // Phones type a curly apostrophe, and keyboards a straight one.
  const spellings = new Set([text, text.replaceAll("’", "'"), text.replaceAll("'", "’")]);
  return { typed: after + text, tests: Array.from(spellings, (text) => ({ is: "word", text, after })) };
}

/** Whole-field matches, any of which stands in for a word match where there is no index of words. */
export function wordStarts({ text, after }: WordMatch): TextMatch[] {
  if (UNSPACED_SCRIPT.test(text)) return [textMatch("contains", text)];
  const marks = new Set([...SEPARATORS, ...after]);
  return [textMatch("startsWith", text), ...Array.from(marks, (mark) => textMatch("contains", mark + text))];
}

/** Whether a field that equals a text has the word; `undefined` where only FileMaker can tell. */
export function holdsWord(whole: TextMatch, { text }: WordMatch): boolean | undefined {
  const word = textMatch("contains", text);
  if (whole.operator !== "eq") return undefined;
  if (` ${whole.folded}`.includes(` ${word.folded}`)) return true;
  if (!whole.certain || !word.certain) return undefined;
  return whole.folded.includes(word.folded) && /[^a-z ]/.test(whole.folded) ? undefined : false;
}

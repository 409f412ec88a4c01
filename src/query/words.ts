import { InvalidValue } from "../values/field-type.js";
import { checkLength, checkWordCount } from "./limits.js";
import { INDEXED_LENGTH, type TextMatch, textMatch } from "./text-match.js";

/** A test that some word of a text field starts with this text. */
export interface WordMatch {
  readonly is: "word";
  readonly text: string;
}

const LETTER = String.raw`[\p{L}\p{N}\p{M}\p{Extended_Pictographic}]`;
/** FileMaker's index keeps "O'Neil", "acme.com" and "555-0100" whole, so a search must not take them apart. */
const JOINER = String.raw`[.'’_\u200c\u200d]|(?<=\d)[-/:,](?=\d)`;
const WORD = new RegExp(`${LETTER}+(?:(?:${JOINER})${LETTER}+)*`, "gu");
/** Where a client has no index of words, one starts after any of these. */
const SEPARATORS = [...' \r\n\t\u00a0\u3000-/@("“,:&+#'];
const UNSPACED_SCRIPT = /^[\p{sc=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}]/u;

/**
 * The tests for what someone typed into a search box, all of which must pass. Punctuation only separates words.
 * Where there is nothing else, it is looked for as it stands, so that "*" does not find everything.
 */
export function wordTests(typed: unknown): (WordMatch | TextMatch)[] {
  if (typeof typed !== "string") throw new InvalidValue("The words to search for must be a string.");
  checkLength(typed);
  const text = typed.normalize("NFC");
  const words = text.match(WORD)?.map((word) => [...word].slice(0, INDEXED_LENGTH).join(""));
  if (!words) {
    const [signs] = /[\p{P}\p{S}]{1,100}/u.exec(text) ?? [];
    return signs === undefined ? [] : [textMatch("contains", signs)];
  }
  const distinct = [...new Map(words.map((word) => [word.toLowerCase(), word])).values()];
  checkWordCount(distinct.length);
  // The longest are the rarest, and so the cheapest to look up apart where there are too many for one find.
  return distinct.sort((a, b) => a.length - b.length).map((word) => ({ is: "word", text: word }));
}

/** Whole-field matches, any of which stands in for a word match where there is no index of words. */
export function wordStarts({ text }: WordMatch): TextMatch[] {
  if (UNSPACED_SCRIPT.test(text)) return [textMatch("contains", text)];
  return [textMatch("startsWith", text), ...SEPARATORS.map((mark) => textMatch("contains", mark + text))];
}

/** Whether a field that equals a text has the word; `undefined` where only FileMaker can tell. */
export function holdsWord(whole: TextMatch, { text }: WordMatch): boolean | undefined {
  const word = textMatch("contains", text);
  if (whole.operator !== "eq") return undefined;
  if (` ${whole.folded}`.includes(` ${word.folded}`)) return true;
  if (!whole.certain || !word.certain) return undefined;
  return whole.folded.includes(word.folded) && /[^a-z ]/.test(whole.folded) ? undefined : false;
}

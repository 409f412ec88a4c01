/**
 * A member whose value is a number that a double may not spell back: one of 16 characters or more, with an
 * exponent or a trailing zero, below a millionth, or a negative zero. All other numbers are left to `JSON.parse`.
 */
const SUSPECT =
  /"\s*:\s*(?=-?\d(?:[\d.]{15}|[\d.]*[eE]|\d*\.\d*0(?!\d)|\.0{6})|-0)(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)/g;

/** More significant digits than any double has. It spares long keys a slow conversion. */
const TOO_PRECISE = /^[-0.]*[1-9][\d.]{17,}[1-9]/;

/** What stands before a quote that opens a string or is escaped. After anything else, a quote closes one. */
const BEFORE_OTHER_QUOTES = "\\:,[{ \t\r\n";

/** `JSON.parse`, except that a member's number becomes `{ digits }` unless `String(number)` gives it back. */
export function parseExactJson(text: string): unknown {
  let rewritten = "";
  let copied = 0;
  /** A position that is known to lie outside any string. */
  let outside = 0;
  SUSPECT.lastIndex = 0;
  for (let match = SUSPECT.exec(text); match; match = SUSPECT.exec(text)) {
    const quote = match.index;
    if (BEFORE_OTHER_QUOTES.includes(text.charAt(quote - 1))) {
      outside = skipStrings(text, outside, quote);
      if (outside !== quote + 1) {
        // The match lay inside a string, whose closing quote may begin a true one.
        SUSPECT.lastIndex = outside - 1;
        continue;
      }
    }
    const digits = match[1] ?? "";
    outside = SUSPECT.lastIndex;
    if (!TOO_PRECISE.test(digits) && String(Number(digits)) === digits) continue;
    rewritten += `${text.slice(copied, outside - digits.length)}{"digits":"${digits}"}`;
    copied = outside;
  }
  return JSON.parse(rewritten + text.slice(copied));
}

/** Walks from a position outside any string to just after the string that `target` is part of. */
function skipStrings(text: string, from: number, target: number): number {
  let position = from;
  while (position <= target) {
    position = text.indexOf('"', position) + 1;
    while (position < text.length && text[position] !== '"') position += text[position] === "\\" ? 2 : 1;
    position++;
  }
  return position;
}

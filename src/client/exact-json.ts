const QUOTE = 0x22;
const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const UPPER_E = 0x45;
const BACKSLASH = 0x5c;
const LOWER_E = 0x65;

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const OPENING = Buffer.from('{"digits":"');
const CLOSING = Buffer.from('"}');

const LARGEST_KEPT_BUFFER = 4 * 2 ** 20;
/** Fresh memory for every reply costs as much as parsing it, so one buffer serves them all. */
let kept = Buffer.allocUnsafeSlow(0);

/** `JSON.parse` for UTF-8, except that a number becomes `{ digits }` unless `String(number)` gives it back. */
export function parseExactJson(chunks: readonly Uint8Array[]): unknown {
  let length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  let bytes = bufferOf(length);
  let filled = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, filled);
    filled += chunk.length;
  }

  const spans = inexactNumbers(bytes, length);
  if (spans.length > 0) {
    const source = bytes;
    let end = length;
    length += spans.length * (OPENING.length + CLOSING.length);
    if (length > source.length) {
      bytes = bufferOf(length);
      source.copy(bytes, 0, 0, end);
    }
    // From the back, so that nothing is overwritten before it has been moved.
    let shift = length - end;
    for (const [from, to] of spans.reverse()) {
      bytes.copyWithin(to + shift, to, end);
      shift -= CLOSING.length;
      bytes.set(CLOSING, to + shift);
      bytes.copyWithin(from + shift, from, to);
      shift -= OPENING.length;
      bytes.set(OPENING, from + shift);
      end = from;
    }
  }
  const text = bytes.toString("utf8", 0, length);
  return JSON.parse(text.startsWith("\uFEFF") ? text.slice(1) : text);
}

function bufferOf(size: number): Buffer {
  if (size > LARGEST_KEPT_BUFFER) return Buffer.allocUnsafeSlow(size);
  if (size > kept.length) kept = Buffer.allocUnsafeSlow(Math.min(size * 2, LARGEST_KEPT_BUFFER));
  return kept;
}

/** Where the numbers stand that a double would not spell back. */
function inexactNumbers(bytes: Buffer, length: number): [from: number, to: number][] {
  const spans: [number, number][] = [];
  for (let at = 0; at < length; ) {
    const from = at;
    const first = bytes[at++] as number;
    if (first === QUOTE) {
      while (at < length) {
        const byte = bytes[at++];
        if (byte === QUOTE) break;
        if (byte === BACKSLASH) at++;
      }
    } else if (first === MINUS || (first >= ZERO && first <= NINE)) {
      let hasDot = false;
      let hasExponent = false;
      for (; at < length; at++) {
        const byte = bytes[at] as number;
        if (byte === DOT) hasDot = true;
        else if (byte === LOWER_E || byte === UPPER_E) hasExponent = true;
        else if ((byte < ZERO || byte > NINE) && byte !== PLUS && byte !== MINUS) break;
      }
      // A double spells back any 15 digits, but for a trailing zero, a negative zero or a tiny fraction.
      const isSmall = at - from > 1 && bytes[first === MINUS ? from + 1 : from] === ZERO;
      const isSuspect = at - from > 15 || hasExponent || isSmall || (hasDot && bytes[at - 1] === ZERO);
      if (isSuspect && isInexact(bytes.toString("latin1", from, at))) spans.push([from, at]);
    }
  }
  return spans;
}

/** What is no JSON number at all stays as it is, for `JSON.parse` to refuse. */
function isInexact(digits: string): boolean {
  return JSON_NUMBER.test(digits) && String(Number(digits)) !== digits;
}

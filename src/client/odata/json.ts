import { parseExactJson } from "../exact-json.js";

/** A whole string, so that nothing inside one is taken for the other two: a bare `?`, or a dot without its zero. */
const FLAWS = /"[^"\\]*(?:\\.[^"\\]*)*"|\?|(?<!\d)\.(?=\d)/gs;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what JSON forbids in a string
const CONTROL_CHARACTERS = /[\x00-\x1f]/g;

/**
 * Parses a reply and keeps every digit. It also takes the invalid JSON that FileMaker sends: `?` for a failed
 * calculation, `.5` for 0.5, and raw control characters in strings.
 */
export function parseReplyJson(chunks: readonly Uint8Array[]): unknown {
  try {
    return parseExactJson(chunks);
  } catch {
    return parseExactJson([Buffer.from(Buffer.concat(chunks).toString().replace(FLAWS, repair))]);
  }
}

function repair(token: string): string {
  if (token === "?") return '"?"';
  if (token === ".") return "0.";
  return token.replace(CONTROL_CHARACTERS, (character) => JSON.stringify(character).slice(1, -1));
}

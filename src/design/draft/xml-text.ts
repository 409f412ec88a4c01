/** Attributes in order. `undefined` and `false` are left out. */
export type Attributes = Readonly<Record<string, string | boolean | undefined>>;

const LINE_WIDTH = 110;
const NOT_IN_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const ESCAPES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** XML 1.0 has no way to write most control characters. */
export function fitsInXml(text: string): boolean {
  return text.search(NOT_IN_XML) === -1;
}

/** A tag on one line, or with an attribute a line where that would be too long. */
export function tag(name: string, attributes: Attributes, end: ">" | "/>" = "/>"): string {
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined || value === false ? [] : [`${key}="${escapeText(String(value))}"`],
  );
  const line = `<${name} ${pairs.join(" ")}${end}`;
  return line.length <= LINE_WIDTH ? line : [`<${name}`, ...pairs.map((pair) => `  ${pair}`), end].join("\n");
}

/** An element that holds only text. */
export function textElement(name: string, text: string): string {
  return `<${name}>${escapeText(text)}</${name}>`;
}

/** For prose, where a lost character does no harm. */
export function xmlSafe(text: string): string {
  return text.replace(NOT_IN_XML, "\uFFFD");
}

/** A comment that no text can end early. */
export function comment(text: string): string {
  const safe = xmlSafe(text).replace(/-(?=-)/g, "- ");
  return `<!-- ${safe.replaceAll("\n", "\n     ")} -->`;
}

/** A parser would turn a literal tab or line break in an attribute into a space. */
function escapeText(value: string): string {
  return value.replace(/[&<>"\p{Cc}\u2028]/gu, (mark) => ESCAPES[mark] ?? `&#${mark.charCodeAt(0)};`);
}

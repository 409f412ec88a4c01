/** The width at which the project's formatter breaks a line. */
const LINE_WIDTH = 110;

// Unicode 15.1 added the joiners and the katakana middle dots, which older compilers refuse.
const NAME_PART = String.raw`(?![\u200c\u200d\u30fb\uff65])[\p{ID_Continue}$]`;
const IDENTIFIER = new RegExp(String.raw`^[\p{ID_Start}$_](?:${NAME_PART})*$`, "u");
const WORD = new RegExp(`(?:${NAME_PART})+`, "gu");

/** Words that cannot name a type, or that mean something else where a type is expected. */
const RESERVED = new Set(
  `abstract any arguments as asserts await bigint boolean break case catch class const continue debugger default
  delete do else enum eval export extends false finally for function globalThis if implements import in infer
  instanceof interface intrinsic keyof let never new null number object package private protected public
  readonly return static string super switch symbol this throw true try type typeof undefined unique unknown
  var void while with yield`.split(/\s+/),
);

export function isIdentifier(text: string): boolean {
  return IDENTIFIER.test(text);
}

/** The text itself where it can name a type, else its words in Pascal case. */
export function typeName(text: string): string {
  if (isIdentifier(text) && !RESERVED.has(text)) return text;
  const name = (text.match(WORD) ?? [])
    .map((word) => word.replace(/^[a-z]/, (c) => c.toUpperCase()))
    .join("");
  return isIdentifier(name) ? name : `Entity${name}`;
}

/** A string literal on one line, in the quotes that need fewer escapes. */
export function literal(text: string): string {
  const quote = text.split('"').length > text.split("'").length ? "'" : '"';
  return quote + visible(text.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`)) + quote;
}

export function propertyKey(name: string): string {
  return isIdentifier(name) && name !== "new" ? name : literal(name);
}

/** A doc comment on one line. */
export function docComment(text: string): string {
  return `/** ${commentText(text)} */`;
}

/** The lines of a doc comment that keeps the text's line breaks. */
export function docBlock(text: string): string[] {
  const lines = text.replaceAll("\t", " ").split(/\r\n?|\n/);
  return ["/**", ...lines.map((line) => ` * ${commentText(line)}`.trimEnd()), " */"];
}

/** Text that can neither end a comment nor add a tag. */
function commentText(text: string): string {
  return visible(text).replaceAll("*/", "*\\/").replaceAll("@", "\\@");
}

export function importStatement(names: readonly string[], module: string): string {
  const line = `import type { ${names.join(", ")} } from ${literal(module)};`;
  if (line.length <= LINE_WIDTH || names.length === 1) return line;
  return `import type {\n${names.map((name) => `  ${name},\n`).join("")}} from ${literal(module)};`;
}

/** Spells out line breaks and the characters that an editor would not show. */
function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

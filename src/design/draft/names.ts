/** Leaves room for a suffix within the 255 bytes of a file name, at four bytes a character. */
const LONGEST_NAME = 60;

export const PRIMARY_MARKS = ["pk", "kp", "zpk", "zkp"];
export const FOREIGN_MARKS = ["fk", "kf", "zfk", "zkf", "foreign"];
const KEY_MARKS = new Set(["id", "uuid", "key", "primary", ...PRIMARY_MARKS, ...FOREIGN_MARKS]);

/** Splits at punctuation and at changes of case: `_fk_CustomerID` gives fk, customer, id. */
export function words(name: string): string[] {
  const spaced = name
    .normalize("NFC")
    .replace(/['’]/g, "")
    .replace(/(?<!\p{L})z?k[FP](?!\p{Ll})/gu, (mark) => mark.toLowerCase())
    .replace(/#/g, " number ")
    .replace(/%/g, " percent ")
    .replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, "$1 $2")
    .replace(/(\p{Lu})(\p{Lu}(?!s\b)\p{Ll})/gu, "$1 $2");
  return spaced.toLowerCase().match(/[\p{L}\p{Nd}][\p{L}\p{Nd}\p{Mn}\p{Mc}]*/gu) ?? [];
}

/** The words that mark a field as a key, in the naming conventions that FileMaker developers use. */
export function keyMarks(field: string): string[] {
  return words(field).filter((word) => KEY_MARKS.has(word));
}

/** The other words: `_fk_CustomerID` gives customer. */
export function withoutKeyMarks(field: string): string[] {
  return words(field).filter((word) => !KEY_MARKS.has(word));
}

/** A form in which `Line Items`, `line_item` and `LineItem` are equal. */
export function stem(name: string | readonly string[]): string {
  return (typeof name === "string" ? words(name) : name)
    .join("")
    .replace(/ies$/, "y")
    .replace(/(?<!s)s$/, "")
    .replace(/(ie|e)$/, (ending) => (ending === "ie" ? "y" : ""));
}

/** `Invoices` gives `Invoice`. It knows the commonest English plurals, and leaves other words alone. */
export function singular(name: string): string {
  return name.replace(/(?<=[^v])ies$/, "y").replace(/(?<=ss|x|ch|sh)es$|(?<![siu])s$/, "");
}

/** `invoice lines` gives `InvoiceLines`. The result is also safe as a file name. */
export function className(layout: string): string {
  const name = identifier(words(layout), "layout").replace(/^./u, (first) => first.toUpperCase());
  return /^(con|prn|aux|nul|com\d|lpt\d)$/i.test(name) ? `${name}Layout` : name;
}

/** `Due Date` gives `dueDate`. */
export function propertyName(field: string): string {
  const name = identifier(words(field), "field");
  return name === "then" || name === "prototype" || name in Object.prototype ? `${name}Field` : name;
}

function identifier(parts: readonly string[], fallback: string): string {
  const [first, ...rest] = /^\p{L}/u.test(parts[0] ?? "") ? parts : [fallback, ...parts];
  const joined = first + rest.map((word) => word.replace(/^./u, (letter) => letter.toUpperCase())).join("");
  return [...joined].slice(0, LONGEST_NAME).join("");
}

/** Hands out names that differ by more than their case, since they may become file names. */
export class UniqueNames {
  readonly #taken = new Set<string>();

  claim(wanted: string): string {
    let name = wanted;
    for (let suffix = 2; this.#taken.has(name.toLowerCase()); suffix++) name = `${wanted}${suffix}`;
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

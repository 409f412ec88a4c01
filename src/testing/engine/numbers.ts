export type Separator = "." | ",";

/** FileMaker's numbers reach 400 digits on either side of the point. Beyond that, text has no value. */
const MAX_MAGNITUDE = 400;

/**
 * The value of whatever was typed into a number field, as text that sorts as the numbers do. Characters that
 * are no part of a number are skipped, so `$1,234.50` and `12abc` have values, and `abc` has none.
 */
export function numberKey(text: string, separator: Separator): string | undefined {
  // Most keys are plain whole numbers.
  if (/^[1-9]\d{0,29}$/.test(text)) return `2${text.length + MAX_MAGNITUDE}${text.replace(/0+$/, "")}`;
  const firstDigit = text.search(/\d/);
  if (firstDigit < 0) return undefined;
  const scientific = /(?<=\d[.,]?)e([+-]?\d+)/i.exec(text);
  const [integer = "", ...fractions] = text.slice(0, scientific?.index).split(separator);
  const whole = integer.replace(/\D/g, "");
  const digits = whole + fractions.join("").replace(/\D/g, "");
  const start = digits.search(/[1-9]/);
  if (start < 0) return "1";

  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  const magnitude = whole.length - start + Number(scientific?.[1] ?? 0);
  if (magnitude > MAX_MAGNITUDE || magnitude <= -MAX_MAGNITUDE) return undefined;

  const size = String(magnitude + MAX_MAGNITUDE).padStart(3, "0") + digits.slice(start, end);
  if (!/[-(]/.test(text.slice(0, firstDigit))) return `2${size}`;
  // Larger negative numbers sort first, and the tilde puts -1 after -1.5.
  return `0${size.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

/** The digits of a field that holds a number and nothing else, in JSON's spelling. */
export function plainNumber(text: string, separator: Separator): string | undefined {
  const dotted = separator === "." ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
  const match = /^(-?)(?=\.?\d)(\d*)(?:\.(\d+))?([eE][+-]?\d+)?$/.exec(dotted);
  if (!match) return undefined;
  const [, sign = "", whole = "", fraction, exponent = ""] = match;
  return `${sign}${whole.replace(/^0+/, "") || "0"}${fraction ? `.${fraction}` : ""}${exponent}`;
}

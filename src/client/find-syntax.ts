import type { Condition } from "./port.js";

/** Far more than FileMaker indexes of a value, and little enough to escape and encode in a small heap. */
export const LONGEST_CRITERION = 100_000;

/** FileMaker's operators with their full-width twins, and each character of `..` and `//`. */
const OPERATORS = /[\\=!<>≤≥≠…?@#*"“”„~＼＝！＜＞≦≧？＠＃＊＂～〜]|([./．／])(?:(?=\1)|(?<=\1\1))/g;

const COMPARISONS = { lt: "<", lte: "<=", gt: ">", gte: ">=" } as const;

/** Makes every character of a text literal in FileMaker's find syntax. */
export function escapeFindText(text: string): string {
  return text.replace(OPERATORS, "\\$&");
}

/** Spells a condition as it would be typed into its field in find mode. */
export function renderCondition(condition: Condition): string {
  switch (condition.operator) {
    case "empty":
      return "=";
    case "raw":
      return condition.value;
    case "startsWith":
      return renderPattern([condition.value, ""]);
    case "endsWith":
      return renderPattern(["", condition.value]);
    case "contains":
      return renderPattern(["", condition.value, ""]);
    case "eq":
      // Dates and times match by value as they stand. A number may be kept in a text field.
      return condition.kind === "text" || condition.kind === "number"
        ? renderPattern([condition.value])
        : escapeFindText(condition.value);
    case "between":
      return `${renderBound(condition.from)}...${renderBound(condition.to)}`;
    default:
      return COMPARISONS[condition.operator] + escapeFindText(condition.value);
  }
}

/** Matches a whole field that holds these literal parts in order, with anything between them. */
export function renderPattern(parts: readonly string[]): string {
  // White space at either end is escaped, so that it cannot be trimmed away.
  return `==${parts
    .map(escapeFindText)
    .join("*")
    .replace(/^\s|\s$/g, "\\$&")}`;
}

/** A dot at either end of a bound would run into the three dots of the range. */
function renderBound(value: string): string {
  if (/^\.\d+$/.test(value)) return `0${value}`;
  if (/^-?\d+\.$/.test(value)) return value.slice(0, -1);
  return escapeFindText(value).replace(/^\.|(?<!\.)\.$/g, "\\.");
}

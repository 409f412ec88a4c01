import { invalidArgument, unsupported, wellFormed, wholeNumber } from "../arguments.js";
import type { Condition, FieldDescription, FindRequest, SortField, ValueKind } from "../port.js";
import { sortLevel } from "../request-parts.js";
import { encode, ownField, quoted } from "./names.js";
import type { Table } from "./schema.js";
import { spell, spellFor } from "./values.js";

// Filters here are ready for a URL, except that their own spaces are still spaces.

/** What a filter may use on this server. */
interface FilterContext {
  readonly table: Table;
  /** The functions that the server advertises. */
  readonly functions: ReadonlySet<string>;
  /** False where the server refuses a fraction of a second in a literal. */
  readonly takesFractions: boolean;
}

type Comparison = "eq" | "lt" | "lte" | "gt" | "gte";
type Part = "startsWith" | "endsWith" | "contains";

const COMPARISONS = { eq: "eq", lt: "lt", lte: "le", gt: "gt", gte: "ge" } as const;
/** The same tests for a time between two seconds, made on the earlier second. */
const ON_WHOLE_SECONDS = { eq: undefined, lt: "le", lte: "le", gt: "gt", gte: "gt" } as const;
/** The server turns a substring test into SQL's LIKE, in which these are not literal. */
const WILDCARDS = /[%_\\]/;
/** A private-use character, put after a field's text to mark its end. */
const END = "\uE000";

/**
 * A find's requests as alternatives, of which a record must pass any one. None stands for all records.
 * A run of omits folds all that came before it into one alternative, with one pair of parentheses however long it is.
 */
export function alternativesFor(context: FilterContext, requests: readonly FindRequest[]): string[] {
  let alternatives: string[] = [];
  let omits: string[] = [];
  for (const [at, request] of requests.entries()) {
    const tests = testsFor(context, request);
    if (!request.omit) {
      alternatives.push(allOf(tests));
      continue;
    }
    omits.push(`not (${tests.join(" and ")})`);
    if (requests[at + 1]?.omit) continue;
    const before = alternatives.length === 0 ? [] : [anyOf(alternatives)];
    alternatives = [`(${[...before, ...omits].join(" and ")})`];
    omits = [];
  }
  return alternatives;
}

/** Alternatives for the records with these ids. Neighbouring ids become one range, which keeps the URL short. */
export function alternativesForIds(recordIds: Iterable<number>): string[] {
  const runs: [first: number, last: number][] = [];
  for (const id of [...new Set(recordIds)].sort((a, b) => a - b)) {
    const run = runs.at(-1);
    if (run?.[1] === wholeNumber("record id", id) - 1) run[1] = id;
    else runs.push([id, id]);
  }
  return runs.map(([first, last]) =>
    first === last ? `ROWID eq ${first}` : `(ROWID ge ${first} and ROWID le ${last})`,
  );
}

/** The filter that picks one record, and with a `modId` only that version of it. */
export function versionFilter(recordId: number, modId: number | undefined): string {
  const record = `ROWID eq ${wholeNumber("record id", recordId)}`;
  return modId === undefined ? record : `${record} and ROWMODID eq ${wholeNumber("mod-id", modId)}`;
}

/** One test that passes where any of these does. */
export function anyOf(alternatives: readonly string[]): string {
  return alternatives.length > 1 ? `(${alternatives.join(" or ")})` : alternatives.join("");
}

/** The levels of `$orderby`. */
export function orderFor(table: Table, sort: readonly SortField[]): string[] {
  return sort.map((level) => {
    const field = searchedField(table, sortLevel(level)[0], "sort by");
    return quoted(field.name) + (level.direction === "desc" ? " desc" : "");
  });
}

/** Text as a literal. */
export function textLiteral(text: string): string {
  return `%27${encode(text.replaceAll("'", "''"))}%27`;
}

function allOf(tests: readonly string[]): string {
  return tests.length > 1 ? `(${tests.join(" and ")})` : tests.join("");
}

/** The tests that a record must all pass to match a request. */
function testsFor(context: FilterContext, { conditions, anyOf: groups = [], omit }: FindRequest): string[] {
  const all = [...conditions.map((condition) => [condition]), ...groups];
  if (all.length === 0 || all.some((group) => group.length === 0)) {
    throw invalidArgument("A find request needs at least one condition, and so does each of its groups.");
  }
  return all.map((group) => anyOf(group.map((condition) => testFor(context, condition, omit === true))));
}

function testFor(context: FilterContext, condition: Condition, isNegated: boolean): string {
  const field = searchedField(context.table, condition.field, "find by");
  checkValues(condition);
  const name = quoted(field.name);
  if (condition.operator === "empty") return `${name} eq null`;
  const test = valueTest(context, field, condition);
  // In SQL a test of an empty field is unknown, and so is its negation: an omit would take the record out.
  return isNegated ? `(${name} ne null and ${test})` : test;
}

function valueTest(
  context: FilterContext,
  field: FieldDescription,
  condition: Exclude<Condition, { operator: "empty" }>,
): string {
  switch (condition.operator) {
    case "raw":
      throw unsupported(
        `OData does not take FileMaker's raw find syntax, as given for the field ${JSON.stringify(field.name)}. ` +
          "Use the operators of op, or the Data API.",
      );
    case "startsWith":
    case "endsWith":
    case "contains":
      return partTest(context, field, condition.operator, condition.value);
    case "between": {
      const { kind, from, to } = condition;
      return `(${compare(context, field, "gte", kind, from)} and ${compare(context, field, "lte", kind, to)})`;
    }
    default: {
      const { operator, kind, value, exact } = condition;
      // Only a plain comparison can use the field's index.
      if (operator === "eq" && field.result === "text" && (exact || !hasCase(value))) {
        return `${quoted(field.name)} eq ${textLiteral(value)}`;
      }
      return compare(context, field, operator, kind, value);
    }
  }
}

/** The field's own type decides how the value is spelled: a literal of another type fails, or matches nothing. */
function compare(
  { takesFractions }: FilterContext,
  field: FieldDescription,
  operator: Comparison,
  kind: ValueKind,
  value: string,
): string {
  const name = quoted(field.name);
  const never = `(${name} eq null and ${name} ne null)`;
  if (field.result === "text") return `tolower(${name}) ${COMPARISONS[operator]} ${lowered(value)}`;
  if (field.result === "number" && operator === "eq" && !spell(value, "number")) return never;

  const literal = spellFor(field, value, kind === "number");
  const [, whole, fraction = "", zone] = /^(.*:\d\d)\.(\d+)(Z?)$/.exec(literal) ?? [];
  if (takesFractions || whole === undefined) return `${name} ${COMPARISONS[operator]} ${literal}`;
  const onSecond = Number(fraction) === 0 ? COMPARISONS[operator] : ON_WHOLE_SECONDS[operator];
  return onSecond ? `${name} ${onSecond} ${whole}${zone}` : never;
}

function partTest({ functions }: FilterContext, field: FieldDescription, part: Part, value: string): string {
  const name = JSON.stringify(field.name);
  if (field.result !== "text") {
    throw unsupported(`OData cannot look for a part of the ${field.result} field ${name}. Compare it whole.`);
  }
  const text = `tolower(${quoted(field.name)})`;
  if (!WILDCARDS.test(value)) return `${part.toLowerCase()}(${text},${lowered(value)})`;
  if (!functions.has("indexof")) {
    throw unsupported(
      `This server's OData cannot look for text with %, _ or \\ in a part of the field ${name}. ` +
        "That needs FileMaker Server 22, or the Data API.",
    );
  }
  if (part === "endsWith") return `indexof(concat(${text},${textLiteral(END)}),${lowered(value + END)}) ge 0`;
  return `indexof(${text},${lowered(value)}) ${part === "startsWith" ? "eq" : "ge"} 0`;
}

/** How these two letters are lower-cased differs between programs, so the server does it for both sides. */
function lowered(text: string): string {
  return /[İΣ]/.test(text) ? `tolower(${textLiteral(text)})` : textLiteral(text.toLowerCase());
}

function hasCase(text: string): boolean {
  return text.toLowerCase() !== text.toUpperCase();
}

function checkValues(condition: Condition): void {
  if (condition.operator === "empty") return;
  const what = `condition on field ${JSON.stringify(condition.field)}`;
  const values = condition.operator === "between" ? [condition.from, condition.to] : [condition.value];
  if (values.some((value) => wellFormed(what, value) === "")) throw invalidArgument(`The ${what} is blank.`);
}

function searchedField(table: Table, name: string, action: "find by" | "sort by"): FieldDescription {
  const [field, repetition] = ownField(table, name, action);
  // FileMaker's own find looks at every repetition, and a filter at the first alone.
  if (repetition === undefined && (field.repetitions === 1 || action === "sort by")) return field;
  throw unsupported(`OData cannot ${action} the repeating field ${JSON.stringify(name)}. Use the Data API.`);
}

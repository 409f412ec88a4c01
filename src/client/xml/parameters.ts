import { UsageError } from "../../errors/index.js";
import { invalidArgument, nonEmptyName, wellFormed, wholeNumber } from "../arguments.js";
import { renderCondition } from "../find-syntax.js";
import type { FieldChanges, FindOptions, FindRequest, ScriptCall, Scripts, SortField } from "../port.js";

/** Names and values of a query string, in order and not yet encoded. */
export type Parameters = readonly Parameter[];
type Parameter = [name: string, value: string];

const MOST_SORT_FIELDS = 9;
/** No cap is documented for -skip and -max, so they stay within a 32-bit integer. */
const LARGEST_COUNT = 2 ** 31 - 1;

/** The error for something that the Data API may be able to do, but XML publishing cannot. */
export function unsupported(problem: string): UsageError {
  return new UsageError(`XML publishing ${problem}`, { code: "unsupported" });
}

/** Everything of a find but its command, which is `-findquery` with requests and `-findall` without. */
export function findParameters({ requests, sort = [], offset = 0, limit }: FindOptions): Parameters {
  const max = limit === Infinity ? limit : wholeNumber("limit", limit, 1);
  return [
    ...queryParameters(requests),
    ...sortParameters(sort),
    ["-skip", String(Math.min(wholeNumber("offset", offset), LARGEST_COUNT))],
    ["-max", max > LARGEST_COUNT ? "all" : String(max)],
  ];
}

/** Addresses one record and, with a mod-id, one version of it. */
export function recordParameters(recordId: number, modId?: number): Parameters {
  const parameters: Parameter[] = [["-recid", String(wholeNumber("record id", recordId))]];
  if (modId !== undefined) parameters.push(["-modid", String(wholeNumber("mod-id", modId))]);
  return parameters;
}

/** The values of a write. */
export function fieldParameters(fields: FieldChanges): Parameters {
  assertDistinct(Object.keys(fields));
  return Object.entries(fields).map(([name, value]) => [
    usableName(name),
    wellFormed(`value of field ${JSON.stringify(name)}`, value),
  ]);
}

/** Global fields, which last for the one request that carries them. */
export function globalParameters(globals: FieldChanges): Parameters {
  return fieldParameters(globals).map(([name, value]) => {
    if (name.includes("::")) return [`${name}.global`, value];
    throw invalidArgument(`The global field ${JSON.stringify(name)} needs its table, as in "Table::Field".`);
  });
}

/** The scripts of a request. */
export function scriptParameters({ before, beforeSort, after }: Scripts = {}): Parameters {
  return [
    ...script("-script.prefind", before),
    ...script("-script.presort", beforeSort),
    ...script("-script", after),
  ];
}

function script(key: string, call: ScriptCall | undefined): Parameters {
  if (!call) return [];
  const parameters: Parameter[] = [[key, nonEmptyName("script", call.name)]];
  if (call.onResult) {
    const name = JSON.stringify(call.name);
    throw unsupported(`does not tell the result of script ${name}. Drop onResult, or use DataApiClient.`);
  }
  if (call.parameter !== undefined) {
    parameters.push([`${key}.param`, wellFormed("script parameter", call.parameter)]);
  }
  return parameters;
}

/** `-query=(q1,q2);!(q3)`, and the field and value of each id. No id is used twice. */
function queryParameters(requests: readonly FindRequest[]): Parameters {
  if (requests.length === 0) return [];
  const definitions: Parameter[] = [];
  let count = 0;
  const query = requests.map(({ conditions, omit }) => {
    if (conditions.length === 0) throw invalidArgument("A find request needs at least one condition.");
    assertDistinct(conditions.map(({ field }) => field));
    const ids = conditions.map((condition) => {
      const id = `q${++count}`;
      const what = `condition on field ${JSON.stringify(condition.field)}`;
      const value = wellFormed(what, renderCondition(condition));
      // FileMaker ignores a blank condition, and would find more than was asked for.
      if (value.trim() === "") throw invalidArgument(`The ${what} is blank.`);
      definitions.push([`-${id}`, usableName(condition.field)], [`-${id}.value`, value]);
      return id;
    });
    return `${omit ? "!" : ""}(${ids.join(",")})`;
  });
  return [["-query", query.join(";")], ...definitions];
}

function sortParameters(sort: readonly SortField[]): Parameters {
  if (sort.length > MOST_SORT_FIELDS) {
    throw unsupported(`sorts by at most ${MOST_SORT_FIELDS} fields, and this find has ${sort.length}.`);
  }
  return sort.flatMap(({ field, direction }, index): Parameters => {
    if (direction !== "asc" && direction !== "desc") {
      throw invalidArgument(`The direction of sort field ${JSON.stringify(field)} must be "asc" or "desc".`);
    }
    return [
      [`-sortfield.${index + 1}`, usableName(field)],
      [`-sortorder.${index + 1}`, `${direction}end`],
    ];
  });
}

/** Fields share one namespace with the parameters, and a suffix picks a portal row, an operator or a global. */
function usableName(name: string): string {
  const [clash] = /^\s*-|\.(\d+|(op|global)\b)/i.exec(nonEmptyName("field", name)) ?? [];
  if (clash === undefined) return name;
  throw unsupported(
    `would read the "${clash.trim()}" in the field name ${JSON.stringify(name)} as its own syntax. ` +
      "Rename the field, or use DataApiClient.",
  );
}

/** The engine keeps only the last value of a field, however its name is spelled. */
function assertDistinct(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    const key = nonEmptyName("field", name)
      .toLowerCase()
      .replace(/\(1\)$/, "");
    if (seen.has(key)) throw invalidArgument(`The field ${JSON.stringify(name)} is given twice.`);
    seen.add(key);
  }
}

import { find, type Request, sortKey } from "../engine/find.js";
import { Refusal, refuse } from "../engine/refusal.js";
import type { SortKey, StoredRecord } from "../engine/table.js";
import { recordOf } from "../engine/writes.js";
import { AttachedScripts, type Context, toRecordId } from "./context.js";
import {
  allowOnly,
  asArray,
  asObject,
  asString,
  badRequest,
  count,
  optionalString,
  required,
  SCRIPT_PARAMETERS,
} from "./parameters.js";
import { recordsWriter } from "./records.js";
import type { Answer } from "./reply.js";

const DEFAULT_LIMIT = 100;
const COMMON = ["portal", "layout.response", "dateformats", ...SCRIPT_PARAMETERS];

function sortKeys({ access, layout, parameters }: Context, name: string): SortKey[] {
  return asArray(name, parameters.get(name) ?? []).map((entry) => {
    const level = allowOnly(asObject(name, entry), ["fieldName", "sortOrder"]);
    return sortKey(
      access,
      layout,
      asString(name, required(level, "fieldName")),
      optionalString(level, "sortOrder"),
    );
  });
}

function toRequest(context: Context, entry: unknown): Request {
  const members = [...asObject("query", entry)];
  const omit = members.find(([name]) => name === "omit")?.[1] ?? "false";
  if (omit !== "true" && omit !== "false") refuse(508);
  const criteria = members
    .filter(([name]) => name !== "omit")
    .map(([name, value]): [string, string] => {
      if (typeof value === "number")
        return [name, String(value).replace(".", context.access.database.separator)];
      return [name, typeof value === "string" ? value : refuse(1708)];
    });
  return { criteria, omit: omit === "true" };
}

/** `select` gives the found set, or nothing to leave it as it is. */
function read(context: Context, prefix: string, select: () => StoredRecord[] | undefined): Answer {
  const { access, parameters } = context;
  const start = (count(parameters, `${prefix}offset`) ?? 1) - 1;
  const limit = count(parameters, `${prefix}limit`) ?? DEFAULT_LIMIT;
  const layout = access.layout(optionalString(parameters, "layout.response") ?? context.layout.name);
  if (layout.table !== context.layout.table) refuse(960);
  const write = recordsWriter(context, layout, prefix);
  const keys = sortKeys(context, `${prefix}sort`);

  const scripts = new AttachedScripts(context);
  const { found } = scripts;
  scripts.run("script.prerequest");
  const selected = select();
  if (selected) found.records = selected;
  const isMatch = selected?.length !== 0;
  if (isMatch) {
    scripts.run("script.presort");
    if (keys.length > 0) found.records = access.sort(found.records, keys);
    scripts.run("script");
  } else if (context.noMatchStatus !== 200) throw new Refusal(401, { status: context.noMatchStatus });

  const { records } = found;
  const page = records.slice(start, start + limit);
  const dataInfo = {
    database: access.database.name,
    layout: layout.name,
    table: layout.table.name,
    totalRecordCount: layout.table.records.size,
    foundCount: records.length,
    returnedCount: page.length,
  };
  return { response: { ...scripts.outcomes, dataInfo, data: write(page) }, code: isMatch ? 0 : 401 };
}

export function getRecord(context: Context): Answer {
  allowOnly(context.parameters, [...COMMON, "_offset.", "_limit."]);
  const id = toRecordId(context.names[0]);
  // A write to such an id gets error 101 instead.
  if (id < 1) throw badRequest("recordId must be an integer with value greater than 0.");
  return read(context, "_", () => [recordOf(context.layout.table, id)]);
}

export function getRange(context: Context): Answer {
  allowOnly(context.parameters, [...COMMON, "_offset", "_limit", "_sort", "_offset.", "_limit."]);
  const isEmpty = (): boolean => context.noMatchStatus !== 200 && context.layout.table.records.size === 0;
  // Older servers take an empty table for a find without a match.
  return read(context, "_", () => (isEmpty() ? [] : undefined));
}

export function findRecords(context: Context): Answer {
  const { access, layout, parameters } = context;
  allowOnly(parameters, [...COMMON, "query", "offset", "limit", "sort", "offset.", "limit."]);
  const requests = asArray("query", required(parameters, "query")).map((entry) => toRequest(context, entry));
  return read(context, "", () => find(access, layout, requests));
}

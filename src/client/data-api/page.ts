import { UsageError } from "../../errors/index.js";
import { hasScripts, invalidArgument, nonEmptyName, wellFormed, wholeNumber } from "../arguments.js";
import { FM } from "../error-codes.js";
import { renderCondition } from "../find-syntax.js";
import type { FindOptions, FindRequest, PortalRow, RecordOptions } from "../port.js";
import { type Call, layoutPath, query } from "./call.js";
import { portalKey } from "./layouts.js";
import { scriptParameters, settleScripts } from "./scripts.js";
import { readId, readList, type WireRecord, type WireResponse } from "./wire.js";

/** Stands for "no limit": the Data API has no word for that, and its defaults are 100 records and 50 rows. */
const ALL = 1_000_000_000;

/** The rows that one reply holds of a portal. */
export interface PortalPage {
  readonly rows: PortalRow[];
  /** How many rows there are in all. */
  readonly total: number;
}

/** A record with its portals as one reply holds them. */
export interface PageRecord extends PortalRow {
  /** In the order of the keys asked for; `undefined` where the reply lacks the portal. */
  portals: readonly (PortalPage | undefined)[];
}

/** One reply to a read. */
export interface Page {
  readonly records: readonly PageRecord[];
  /** Unknown where the server does not tell, or may not be telling the truth. */
  readonly foundCount: number | undefined;
  readonly response: WireResponse;
}

/** Which portals to ask for. */
export interface PortalRange {
  readonly keys: readonly string[];
  /** How many rows to skip in each. */
  readonly skip?: number;
}

const NO_PORTALS: readonly never[] = Object.freeze([]);

/** Reads a record by its id. */
export function getCall(
  layout: string,
  recordId: number,
  portals: PortalRange,
  options: RecordOptions,
): Call<Page> {
  const parameters = portalQuery(portals);
  const path = `${layoutPath(layout)}/records/${wholeNumber("record id", recordId)}`;
  return {
    operation: "get",
    method: "GET",
    path: path + query({ ...parameters, ...scriptParameters(options.scripts) }),
    ...pageReader(layout, portals.keys, options),
  };
}

/** Reads a range of all records, or of those that match. */
export function findCall(layout: string, portals: PortalRange, options: FindOptions): Call<Page> {
  const offset = String(wholeNumber("offset", options.offset ?? 0) + 1);
  const limit = String(options.limit === Infinity ? ALL : wholeNumber("limit", options.limit, 1));
  const sort = options.sort?.length
    ? options.sort.map(({ field, direction }) => ({
        fieldName: nonEmptyName("sort field", field),
        sortOrder: direction === "desc" ? "descend" : "ascend",
      }))
    : undefined;
  const scripts = scriptParameters(options.scripts);
  const common = { operation: "find", ...pageReader(layout, portals.keys, options) } as const;
  if (options.requests.length === 0) {
    const range = { _offset: offset, _limit: limit, ...(sort && { _sort: JSON.stringify(sort) }) };
    const parameters = {
      ...range,
      ...portalQuery(portals),
      ...scripts,
    };
    return { ...common, method: "GET", path: `${layoutPath(layout)}/records${query(parameters)}` };
  }
  const body = { query: options.requests.map(renderRequest), sort, offset, limit, portal: portals.keys };
  return {
    ...common,
    method: "POST",
    path: `${layoutPath(layout)}/_find`,
    body: JSON.stringify({ ...body, ...portalParameters(portals, ""), ...scripts }),
  };
}

function portalQuery(portals: PortalRange): Record<string, string> {
  return { portal: JSON.stringify(portals.keys), ...portalParameters(portals, "_") };
}

function portalParameters({ keys, skip }: PortalRange, prefix: "_" | ""): Record<string, string> {
  const parameters: Record<string, string> = {};
  for (const key of keys) {
    parameters[`${prefix}limit.${key}`] = String(ALL);
    if (skip) parameters[`${prefix}offset.${key}`] = String(skip + 1);
  }
  return parameters;
}

/** FileMaker would ignore an empty or a repeated criterion, and so find more than was asked. */
function renderRequest({ conditions, omit }: FindRequest): Record<string, string> {
  const criteria = new Map<string, string>();
  for (const condition of conditions) {
    const field = nonEmptyName("field", condition.field);
    const text = wellFormed("find value", renderCondition(condition));
    if (field === "omit") {
      const message =
        'The Data API cannot search a field named "omit", which it takes for a keyword. Rename it.';
      throw new UsageError(message, { code: "unsupported" });
    }
    if (text.trim() === "" || criteria.has(field)) {
      throw invalidArgument(`A find request needs exactly one value for the field ${JSON.stringify(field)}.`);
    }
    criteria.set(field, text);
  }
  if (criteria.size === 0) throw invalidArgument("A find request needs at least one condition.");
  if (omit) criteria.set("omit", "true");
  return Object.fromEntries(criteria);
}

function pageReader(
  layout: string,
  keys: readonly string[],
  { scripts, signal }: RecordOptions,
): Pick<Call<Page>, "layout" | "effect" | "signal" | "accepts" | "read"> {
  return {
    layout,
    signal,
    effect: hasScripts(scripts) ? "script" : "none",
    accepts: [FM.noMatch, FM.recordMissing],
    read(response, reply) {
      if (scripts) settleScripts(scripts, response, { during: reply.during });
      const told = response.dataInfo && Number(response.dataInfo.foundCount);
      if (reply.errorCode !== 0) return { records: [], foundCount: told || undefined, response };
      const records = readList(response.data).map((record) => readRecord(record, keys));
      return { records, foundCount: Number.isInteger(told) ? told : undefined, response };
    },
  };
}

function readRecord(record: WireRecord, keys: readonly string[]): PageRecord {
  const fields = record.fieldData;
  if (typeof fields !== "object" || fields === null) throw new TypeError("A record has no fields.");
  const portals = keys.length === 0 ? NO_PORTALS : keys.map((key) => readPortal(record, key));
  return { recordId: readId(record.recordId), modId: readId(record.modId), fields, portals };
}

function readPortal({ portalData = {}, portalDataInfo }: WireRecord, key: string): PortalPage | undefined {
  if (!Object.hasOwn(portalData, key)) return undefined;
  const rows = readList(portalData[key]).map(({ recordId, modId, ...fields }) => ({
    recordId: readId(recordId),
    modId: readId(modId),
    fields,
  }));
  const totals = portalDataInfo
    ?.filter((info) => portalKey(info) === key)
    .map((info) => Number(info.foundCount));
  if (totals?.some((total) => total !== totals[0])) {
    const message = `Two portals without object names show different rows of ${JSON.stringify(key)}.`;
    throw new UsageError(
      `${message} Name them in FileMaker, and pick one with the relation's portal attribute.`,
      {
        code: "ambiguous-portal",
      },
    );
  }
  return { rows, total: totals?.[0] ?? rows.length };
}

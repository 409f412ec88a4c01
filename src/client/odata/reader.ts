import { FileMakerError, UsageError } from "../../errors/index.js";
import { hasScripts, unsupported, wholeNumber } from "../arguments.js";
import type { FileMakerRecord, FindOptions, FoundSet, RecordOptions } from "../port.js";
import { checkCriteriaSize, searchedFields } from "../request-parts.js";
import { QUERY_ERRORS, URL_SYNTAX } from "./answer.js";
import { type Catalog, hasFields, tableIn } from "./catalog.js";
import type { Connection, Feature, Purpose } from "./connection.js";
import { alternativesFor, alternativesForIds, orderFor } from "./filter.js";
import { recordPath, tablePath } from "./names.js";
import { type Query, type Row, readOne, readRows } from "./query.js";
import { RecordBuilder } from "./records.js";
import type { Schema, Table } from "./schema.js";
import { Selection, selectFor } from "./selection.js";

const MOST_IDS_AT_ONCE = 1000;
const NAMES_IDS = /\bROW(MOD)?ID\b/;
const FRACTION = /:\d\d\.\d/;

/** Reads records. */
export class Reader {
  readonly #connection: Connection;
  readonly #catalog: Catalog;

  constructor(connection: Connection, catalog: Catalog) {
    this.#connection = connection;
    this.#catalog = catalog;
  }

  async find(purpose: Purpose, options: FindOptions): Promise<FoundSet> {
    const { requests, sort = [], offset = 0, limit } = options;
    wholeNumber("offset", offset);
    if (limit !== Infinity) wholeNumber("limit", limit, 1);
    checkCriteriaSize(requests);
    const searched = new Set(searchedFields(options));
    const [selection, { functions }] = await this.#select(purpose, options, searched);
    const { table } = selection;
    const order = orderFor(table, sort);
    const { rows, count } = await this.#adapting(
      (lacks) => ({
        ...queryFor(selection, lacks, tablePath(table)),
        alternatives: alternativesFor(
          { table, functions, takesFractions: !lacks.has("fractions") },
          requests,
        ),
        // Without it, records that tie may change places between two pages.
        order: order.length === 0 || lacks.has("order-by-row-id") ? order : [...order, "ROWID"],
        offset,
        limit,
      }),
      (query) => readRows(this.#connection, purpose, query),
    );
    return { records: await this.#records(purpose, selection, rows), foundCount: count };
  }

  async get(purpose: Purpose, recordId: number, options: RecordOptions): Promise<FileMakerRecord | null> {
    wholeNumber("record id", recordId);
    const [selection] = await this.#select(purpose, options);
    const row = await this.#adapting(
      (lacks) => queryFor(selection, lacks, recordPath(selection.table, recordId)),
      (query) => readOne(this.#connection, purpose, query),
    );
    if (!row) return null;
    if (row.ROWID !== recordId) throw rowIdIgnored(selection.table);
    return (await this.#records(purpose, selection, [row]))[0] ?? null;
  }

  async getMany(
    purpose: Purpose,
    ids: readonly number[],
    options: RecordOptions,
  ): Promise<FileMakerRecord[]> {
    const [selection] = await this.#select(purpose, options);
    const { table } = selection;
    const sorted = [...new Set(ids)].sort((a, b) => a - b);
    const rows: Row[] = [];
    for (let at = 0; at < sorted.length; at += MOST_IDS_AT_ONCE) {
      const alternatives = alternativesForIds(sorted.slice(at, at + MOST_IDS_AT_ONCE));
      // One more than can match, so that a server that ignores the filter does not send its whole table.
      const limit = Math.min(sorted.length - at, MOST_IDS_AT_ONCE) + 1;
      const page = await this.#adapting(
        (lacks) => ({ ...queryFor(selection, lacks, tablePath(table)), alternatives, limit }),
        (query) => readRows(this.#connection, purpose, query),
      ).catch((error) => {
        throw error instanceof FileMakerError && NAMES_IDS.test(error.message)
          ? rowIdIgnored(table, error)
          : error;
      });
      rows.push(...page.rows);
    }

    // No recording shows ROWID in a filter, so neither a stranger nor an absence is taken on trust.
    const missing = new Set(sorted);
    if (!rows.every((row) => missing.delete(row.ROWID))) throw rowIdIgnored(table);
    const [gone] = missing;
    if (gone !== undefined && (await this.get(purpose, gone, { fields: [] }))) throw rowIdIgnored(table);
    return this.#records(purpose, selection, rows);
  }

  async #select(
    purpose: Purpose,
    options: RecordOptions,
    searched: Iterable<string> = [],
  ): Promise<[Selection, Schema]> {
    refuseScripts(options);
    const { fields = [], portals = [] } = options;
    const names = [...fields, ...portals.flatMap((portal) => portal.fields ?? []), ...searched];
    const schema = await this.#catalog.schema(purpose, (each) =>
      hasFields(each, purpose.layout ?? "", names),
    );
    return [new Selection(schema, tableIn(schema, purpose), options), schema];
  }

  #records(purpose: Purpose, selection: Selection, rows: readonly Row[]): Promise<FileMakerRecord[]> {
    return new RecordBuilder(this.#connection, purpose, selection).build(rows);
  }

  /** Runs a query. Where the server refuses a feature that no recording shows, it runs again without that. */
  async #adapting<T>(
    make: (lacks: ReadonlySet<Feature>) => Query,
    run: (query: Query) => Promise<T>,
  ): Promise<T> {
    const known = this.#connection.capabilities.lacks;
    const dropped: Feature[] = [];
    for (let lacks = known; ; lacks = new Set([...known, ...dropped])) {
      const query = make(lacks);
      try {
        const result = await run(query);
        // Only the last is surely to blame.
        for (const feature of dropped.slice(-1)) known.add(feature);
        return result;
      } catch (error) {
        if (!(error instanceof FileMakerError) || !QUERY_ERRORS.includes(error.errorCode)) throw error;
        const suspect = suspectsIn(query, error).find((feature) => !lacks.has(feature));
        if (suspect) dropped.push(suspect);
        else {
          this.#catalog.forget();
          throw error;
        }
      }
    }
  }
}

/** Throws where a call has scripts attached. */
export function refuseScripts({ scripts }: RecordOptions): void {
  if (!hasScripts(scripts)) return;
  throw unsupported("OData cannot attach scripts to a find or a write. Call runScript, or use the Data API.");
}

/** The error for a server on which records cannot be picked by their ids. */
export function rowIdIgnored({ name }: Table, cause?: unknown): Error {
  return new UsageError(
    `This server's OData does not pick the records of ${JSON.stringify(name)} by ROWID and ROWMODID as asked, so ` +
      "the client neither reads nor changes them that way. Check that no proxy rewrites URLs, or use the Data API.",
    { code: "unsupported", cause },
  );
}

function queryFor(selection: Selection, lacks: ReadonlySet<Feature>, path: string): Query {
  return { path, select: selectFor(selection.own), expand: lacks.has("expand") ? [] : selection.expand };
}

function suspectsIn(
  { order, expand, alternatives }: Query,
  { errorCode, message }: FileMakerError,
): Feature[] {
  const mayBeIds = errorCode !== 8309 || NAMES_IDS.test(message);
  const suspects: Feature[] = [];
  if (mayBeIds && order?.includes("ROWID")) suspects.push("order-by-row-id");
  if (mayBeIds && expand?.length) suspects.push("expand");
  if (errorCode === URL_SYNTAX && alternatives?.some((each) => FRACTION.test(each)))
    suspects.push("fractions");
  return suspects;
}

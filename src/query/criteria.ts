import type { FileMakerRecord, FindOptions, FindRequest, FoundSet } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { CriteriaReader, type OnLeftOut } from "./criteria-reader.js";
import { EVERYTHING } from "./decision-list.js";
import { Budget, checkLookupCount } from "./limits.js";
import { pages } from "./paging.js";
import { selectionOf } from "./plan.js";
import type { QuerySubject } from "./query-subject.js";
import { APART, Selector, type Source } from "./selection.js";

export type { QuerySubject, Source };

/** The records that a read is after. */
export interface Matches {
  /** `null` where nothing can match, and no requests where everything does. */
  readonly requests: readonly FindRequest[] | null;
  /** Set where the requests find more than that. It tells the matches from the rest. */
  readonly keep?: ((record: FileMakerRecord) => boolean) | undefined;
}

/**
 * Works out exactly which records criteria describe, or throws `QueryError`. Faults in the criteria are found
 * before anything is sent. Criteria through relations then send finds of their own.
 */
export async function resolveCriteria(
  subject: QuerySubject,
  criteria: unknown,
  source: Source,
  onLeftOut?: OnLeftOut,
): Promise<Matches> {
  const budget = new Budget();
  const selector = new Selector(subject, source);
  const plan = new CriteriaReader(selector, budget, onLeftOut).read(criteria, 0);
  const { list, keep } = await selectionOf(plan ?? EVERYTHING);
  return { requests: selector.requests(list, budget), keep: keep && (({ recordId }) => keep(recordId)) };
}

/** Reads the matches page by page. Where the requests find more, the offset, limit and count are applied here. */
export async function* matchingPages(
  { name }: QuerySubject,
  layout: string,
  { requests, keep }: Matches,
  query: Omit<FindOptions, "requests">,
  { client, pageSize }: Source,
): AsyncGenerator<FoundSet> {
  if (!requests) return;
  if (!keep) return yield* pages(client, layout, { ...query, requests }, pageSize);
  if (query.scripts) {
    throw new QueryError(
      `These criteria on ${name} take more than one find, so a script would see records that do not match. ` +
        "Find the records first, and then run the script.",
      { code: "inexpressible-criteria" },
    );
  }
  const matches: FileMakerRecord[] = [];
  const all = { ...query, requests, offset: 0, limit: Infinity };
  for await (const { records, foundCount } of pages(client, layout, all, pageSize)) {
    checkLookupCount(foundCount, name, APART);
    for (const record of records) if (keep(record)) matches.push(record);
  }
  const { offset = 0, limit } = query;
  yield { records: matches.slice(offset, offset + limit), foundCount: matches.length };
}

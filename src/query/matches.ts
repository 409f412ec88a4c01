import type { FileMakerRecord, FindOptions, FindRequest, FoundSet } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { checkLookupCount } from "./limits.js";
import { pages } from "./paging.js";
import type { QuerySubject } from "./query-subject.js";
import { SEVERAL_FINDS, type Source } from "./selection.js";

/** The records that a read is after. */
export interface Matches {
  /** `null` where nothing can match, and no requests where everything does. */
  readonly requests: readonly FindRequest[] | null;
  /** Set where the requests find more than that. It tells the matches from the rest. */
  readonly keep?: ((record: FileMakerRecord) => boolean) | undefined;
}

/** Reads the matches page by page. Where the requests find more, the offset, limit and count are applied here. */
export async function* matchingPages(
  { name }: QuerySubject,
  layout: string,
  { requests, keep }: Matches,
  query: Omit<FindOptions, "requests">,
  { client, pageSize }: Source,
  readsAhead = false,
): AsyncGenerator<FoundSet> {
  if (!requests) return;
  if (!keep) return yield* pages(client, layout, { ...query, requests }, pageSize, readsAhead);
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
    checkLookupCount(foundCount, name, SEVERAL_FINDS);
    for (const record of records) if (keep(record)) matches.push(record);
  }
  const { offset = 0, limit } = query;
  yield { records: matches.slice(offset, offset + limit), foundCount: matches.length };
}

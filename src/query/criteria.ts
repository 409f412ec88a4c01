import type { FindRequest } from "../client/port.js";
import { CriteriaReader } from "./criteria-reader.js";
import { EVERYTHING } from "./decision-list.js";
import { Budget } from "./limits.js";
import { selectionOf } from "./plan.js";
import type { QuerySubject } from "./query-subject.js";
import { type Selection, Selector, type Source } from "./selection.js";

export type { QuerySubject };

/** The records that criteria describe. */
export interface Matches {
  /** `null` where nothing can match, and no requests where everything does. */
  readonly requests: readonly FindRequest[] | null;
  /** Set where the requests find more than that. It tells the matches from the rest. */
  readonly keep?: Selection["keep"];
}

/**
 * Works out exactly which records criteria describe, or throws `QueryError`. Faults in the criteria are found
 * before anything is sent. Criteria through relations then send finds of their own.
 */
export async function resolveCriteria(
  subject: QuerySubject,
  criteria: unknown,
  source: Source,
): Promise<Matches> {
  const budget = new Budget();
  const selector = new Selector(subject, source);
  const plan = new CriteriaReader(selector, budget).read(criteria, 0);
  const { list, keep } = await selectionOf(plan ?? EVERYTHING);
  return { requests: selector.requests(list, budget), keep };
}

/** The requests for criteria that need no find of their own. */
export function compileCriteria(subject: QuerySubject, criteria: unknown): FindRequest[] | null {
  const budget = new Budget();
  const selector = new Selector(subject, { client: {} as never, pageSize: 1 });
  const plan = new CriteriaReader(selector, budget).read(criteria, 0) ?? EVERYTHING;
  if (typeof plan === "function") throw new Error("These criteria need resolveCriteria.");
  return selector.requests(plan, budget);
}

// Some criteria are more than one find can say. Their parts are then found apart, and meet here by record id.
import type { FileMakerClient, FileMakerRecord, FindOptions, FindRequest } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { and, type DecisionList, EVERYTHING, isConstant, NOTHING, not, or } from "./decision-list.js";
import { findRequests } from "./find-requests.js";
import { Budget, checkLookupCount, MAX_LOOKUP } from "./limits.js";
import { pages } from "./paging.js";
import type { QueryProperty, QuerySubject } from "./query-subject.js";
import { mixesRows } from "./term.js";

/** Where criteria look things up. */
export interface Source {
  readonly client: FileMakerClient;
  readonly pageSize: number;
  readonly signal?: AbortSignal | undefined;
}

type Keep = (recordId: number) => boolean;

const NONE: Keep = () => false;

/** The records that a list finds and, where there is a `keep`, that pass it too. */
export interface Selection {
  readonly list: DecisionList;
  readonly keep?: Keep | undefined;
}

/** Combines and reads selections of one subject. */
export class Selector {
  readonly subject: QuerySubject;
  readonly source: Source;
  /** What the client calls the subject's records. Empty where they show only in a portal. */
  readonly address: string;
  readonly combines: boolean;

  constructor(subject: QuerySubject, source: Source) {
    this.subject = subject;
    this.source = source;
    this.address = source.client.addressesTables ? subject.table : subject.layout;
    this.combines = source.client.combinesConditions === true;
  }

  property(key: string): QueryProperty {
    return { ...this.subject.property(key), keepsAccents: this.source.client.ignoresAccents === false };
  }

  requests(list: DecisionList, budget = new Budget()): FindRequest[] | null {
    return findRequests(this.subject.name, list, budget, this.combines);
  }

  /** As many as can be go into one find, the first ones first. The others are looked up. */
  async and([first, ...others]: readonly Selection[]): Promise<Selection> {
    if (!first) return { list: EVERYTHING };
    let { list } = first;
    const apart: Selection[] = [];
    for (const other of others) {
      const isSmall = findCount(list) * findCount(other.list) <= MAX_LOOKUP;
      const both = isSmall ? this.#attempt(and, [list, other.list]) : undefined;
      if (both) list = both;
      else apart.push({ list: other.list });
    }
    if (isConstant(list, false)) return { list };
    const keeps = [first, ...others].flatMap(({ keep }) => keep ?? []);
    if (apart.length > 0) keeps.push(await this.#membership(await this.and(apart)));
    if (keeps.includes(NONE)) return { list: NOTHING };
    return keeps.length === 0 ? { list } : { list, keep: (id) => keeps.every((keep) => keep(id)) };
  }

  async or(selections: readonly Selection[]): Promise<Selection> {
    const lists = selections.map(({ list }) => list);
    const list = this.#attempt(or, lists);
    if (list && selections.every(({ keep }) => !keep)) return { list };
    const keeps: Keep[] = [];
    for (const selection of selections) keeps.push(await this.#membership(selection));
    return { list: list ?? EVERYTHING, keep: (id) => keeps.some((keep) => keep(id)) };
  }

  async not(selection: Selection): Promise<Selection> {
    if (!selection.keep) return { list: not(selection.list) };
    const isMember = await this.#membership(selection);
    return { list: EVERYTHING, keep: (id) => !isMember(id) };
  }

  /** Reads a selection, unless the first reply shows it to be too large. */
  async read(
    { list, keep }: Selection,
    purpose: string,
    shown: Pick<FindOptions, "fields" | "portals">,
  ): Promise<FileMakerRecord[]> {
    const requests = this.requests(list);
    if (!requests) return [];
    if (this.address === "") {
      throw new QueryError(
        `Cannot answer ${purpose}: ${this.subject.name} has no layout on which to find it. Give it one.`,
        { code: "inexpressible-criteria" },
      );
    }
    const { client, pageSize, signal } = this.source;
    const query = { ...shown, requests, limit: Infinity, signal };
    const found: FileMakerRecord[] = [];
    for await (const { records, foundCount } of pages(client, this.address, query, pageSize)) {
      checkLookupCount(foundCount, this.subject.name, purpose);
      for (const record of records) if (!keep || keep(record.recordId)) found.push(record);
    }
    return found;
  }

  async #membership(selection: Selection): Promise<Keep> {
    // A list that finds whatever it does not name is usually the larger side.
    const isInverted = !selection.keep && selection.list.at(-1)?.found === true;
    const side = isInverted ? { list: not(selection.list) } : selection;
    const records = await this.read(side, SEVERAL_FINDS, { fields: [] });
    const ids = new Set(records.map(({ recordId }) => recordId));
    return ids.size === 0 && !isInverted ? NONE : (id) => ids.has(id) !== isInverted;
  }

  /** The combination, where one find can ask for it. A portal's rows are tested here, and need no find. */
  #attempt(combine: typeof and, lists: readonly DecisionList[]): DecisionList | undefined {
    const budget = new Budget();
    if (this.address === "") return combine(lists, budget);
    try {
      const list = combine(lists, budget);
      if (list.some(({ term }) => mixesRows(term))) return undefined;
      return this.requests(list, budget) ? list : NOTHING;
    } catch (error) {
      if (error instanceof QueryError) return undefined;
      throw error;
    }
  }
}

/** Why records are read for their ids alone. */
export const SEVERAL_FINDS = "criteria that no single find can express";

/** An "and" multiplies these. */
function findCount(list: DecisionList): number {
  return list.filter(({ found }) => found).length;
}

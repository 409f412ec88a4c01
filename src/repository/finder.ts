import { setImmediate } from "node:timers/promises";
import { hasScripts } from "../client/arguments.js";
import type { FileMakerRecord, FindOptions, FindRequest, FoundSet, Scripts } from "../client/port.js";
import type { EntityModel } from "../entities/model.js";
import { type Context, type EntityState, newIdentityMap } from "../entities/state.js";
import { QueryError, TransportError } from "../errors/index.js";
import { kindOf } from "../mapping/properties.js";
import type { QuerySubject } from "../query/criteria.js";
import { pages } from "../query/paging.js";
import { compileSort } from "../query/sort.js";
import { type PopulateTree, parsePopulate, populate } from "../relations/populate.js";
import { Result } from "../relations/result.js";

export interface FinderOptions {
  readonly orderBy?: unknown;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  readonly populate?: unknown;
  readonly signal?: AbortSignal | undefined;
  readonly scripts?: Scripts | undefined;
}

/** `null` stands for criteria that nothing can match. */
type Requests = readonly FindRequest[] | null;

/** One read of a repository. */
export class Finder {
  readonly #model: EntityModel;
  readonly #context: Context;
  readonly #query: Omit<FindOptions, "requests">;
  readonly #populate: PopulateTree;

  constructor(model: EntityModel, subject: QuerySubject, context: Context, options: FinderOptions = {}) {
    this.#model = model;
    this.#context = context;
    this.#populate = parsePopulate(model, options.populate);
    this.#query = {
      sort: options.orderBy === undefined ? undefined : compileSort(subject, options.orderBy),
      offset: options.offset,
      limit: options.limit ?? Infinity,
      ...model.selection,
      scripts: hasScripts(options.scripts) ? options.scripts : undefined,
      signal: options.signal,
    };
  }

  async byRecordId(recordId: number): Promise<object | null> {
    const { mapping, selection } = this.#model;
    if (!Number.isSafeInteger(recordId)) {
      const given = typeof recordId === "number" ? recordId : kindOf(recordId);
      throw new QueryError(
        `find() takes FileMaker's record id, a whole number, and was given ${given}. For a key of your own, use findOneBy().`,
        { code: "invalid-record-id" },
      );
    }
    if (recordId < 1) return null;
    const { scripts, signal } = this.#query;
    const record = await this.#context.client.get(mapping.layout, recordId, {
      ...selection,
      scripts,
      signal,
    });
    if (!record) return null;
    const [state] = (await this.#entitiesOf([record], new Result(this.#context))) as [EntityState];
    if (this.#populate.size > 0) await populate([state], this.#populate, signal);
    return state.entity;
  }

  async first(requests: Requests): Promise<object | null> {
    return (await this.page(requests, 1)).items[0] ?? null;
  }

  async page(
    requests: Requests,
    limit = this.#query.limit,
  ): Promise<{ items: object[]; totalCount: number }> {
    if (limit === 0) return { items: [], totalCount: await this.count(requests) };
    const result = new Result(this.#context);
    const states: EntityState[] = [];
    let totalCount = 0;
    for await (const { records, foundCount } of this.#pages(requests, { ...this.#query, limit })) {
      totalCount = foundCount;
      for (const state of await this.#entitiesOf(records, result)) states.push(state);
    }
    await populate(states, this.#populate, this.#query.signal);
    return { items: states.map((state) => state.entity), totalCount };
  }

  async all(requests: Requests): Promise<object[]> {
    return this.#query.limit === 0 ? [] : (await this.page(requests)).items;
  }

  async count(requests: Requests): Promise<number> {
    const { scripts, signal } = this.#query;
    for await (const { foundCount } of this.#pages(requests, { limit: 1, fields: [], scripts, signal }))
      return foundCount;
    return 0;
  }

  async *stream(requests: Requests): AsyncGenerator<object> {
    const { signal, scripts, limit } = this.#query;
    if (scripts) {
      throw new QueryError("stream() takes no scripts, since they would run for every page. Use findBy().", {
        code: "invalid-option",
      });
    }
    for await (const { records } of this.#pages(limit === 0 ? null : requests, this.#query)) {
      const states = await this.#entitiesOf(records, new Result(this.#pageContext()));
      await populate(states, this.#populate, signal);
      for (const { entity } of states) {
        if (signal?.aborted) throw aborted(this.#model.mapping.name, signal);
        yield entity;
      }
      // What a WeakRef points at survives until the event loop turns, which an in-process client never makes it do.
      await setImmediate();
    }
  }

  async #entitiesOf(records: readonly FileMakerRecord[], result: Result): Promise<EntityState[]> {
    const inserts = result.inserts(this.#model, records);
    if (inserts) await inserts;
    return records.map((record) => result.entity(this.#model, record));
  }

  /**
   * Not even a scope keeps a stream's entities. Outside one, each page has its own identity map: in a shared one,
   * entities that point at earlier ones would chain every page to the first.
   */
  #pageContext(): Context {
    const { identityMap, retains } = this.#context;
    return {
      ...this.#context,
      retains: false,
      identityMap: retains ? identityMap : identityMap && newIdentityMap(),
    };
  }

  async *#pages(requests: Requests, query: Omit<FindOptions, "requests">): AsyncGenerator<FoundSet> {
    const { mapping, pageSize } = this.#model;
    const { client } = this.#context;
    try {
      if (requests) yield* pages(client, mapping.layout, { ...query, requests }, pageSize);
    } catch (error) {
      throw await mapping.explain(error, client);
    }
  }
}

function aborted(entity: string, signal: AbortSignal): TransportError {
  return new TransportError(`The stream of ${entity} was aborted.`, {
    code: "aborted",
    outcome: "not-sent",
    cause: signal.reason,
  });
}

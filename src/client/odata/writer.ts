import { amend } from "../../errors/amend.js";
import { FileMakerError, ProtocolError, TransportError } from "../../errors/index.js";
import { notAtomic } from "../arguments.js";
import { FM, hasCode } from "../error-codes.js";
import { beforeSending } from "../http/failures.js";
import type { WriteOutcome, WriteResult } from "../port.js";
import type { Answer } from "./answer.js";
import { type Change, describeChange } from "./change.js";
import { type Sendable, sendSeparately, sendTogether } from "./changesets.js";
import type { Connection, Route } from "./connection.js";
import { type Current, proveGuards, readCurrent, staleness } from "./guards.js";
import { affectedBy, outcomesOf, type Sent, uncounted } from "./outcomes.js";
import type { Reader } from "./reader.js";

/** Few enough for a slow server to answer within the default timeout. */
const MOST_WRITES_IN_BATCH = 100;
const LARGEST_BATCH = 4 * 2 ** 20;
const SKIPPED: WriteOutcome = { status: "skipped" };

/** Sends changes: alone, in batches, or as one transaction. Each way reads first, sends, and then sees what came of it. */
export class Writer {
  readonly #connection: Connection;
  readonly #reader: Reader;

  constructor(connection: Connection, reader: Reader) {
    this.#connection = connection;
    this.#reader = reader;
  }

  /** Sends one change by a request of its own. */
  async one(change: Change): Promise<WriteResult> {
    const [outcome] = await this.many([change]);
    if (outcome?.status === "failed") throw outcome.error;
    if (outcome?.status === "stored" && outcome.recordId !== undefined) {
      const { recordId, modId } = outcome;
      return modId === undefined ? { recordId } : { recordId, modId };
    }
    throw new ProtocolError(
      `The ${describeChange(change)} was stored, but the reply does not name the new record. Check that no ` +
        "proxy drops the Location header.",
      { code: "unexpected-reply", committed: true },
    );
  }

  /** Sends changes in order, each stored or refused by itself, and sends no further request after a failure. */
  async many(changes: readonly Change[]): Promise<WriteOutcome[]> {
    const outcomes: WriteOutcome[] = [];
    for (let next = changes[0]; next; next = changes[outcomes.length]) {
      const batch = this.#batchFrom(changes, outcomes.length);
      const step = batch.length > 1 ? this.#separately(batch) : this.#alone(next);
      const settled = await step.catch((error) => [failed(error)]);
      outcomes.push(...settled);
      if (settled.some(({ status }) => status !== "stored")) break;
    }
    return changes.map((_, at) => outcomes[at] ?? SKIPPED);
  }

  /** Sends changes as one changeset. */
  async atomically(changes: readonly Change[]): Promise<WriteOutcome[]> {
    const sendable = changes.filter(isSendable);
    refuseSecondGuards(sendable);
    const current = await this.#check(changes, "batch");
    const stale = changes.map((change) => staleness(change, current));
    if (stale.some(Boolean)) return stale.map((error) => (error ? failed(error) : SKIPPED));
    if (sendable.length === 0) return changes.map((change) => untouched(change, current));

    const answers = await sendTogether(this.#connection, sendable).catch(unlessUnknown);
    if (answers instanceof TransportError) return changes.map(() => failed(answers));
    if (!Array.isArray(answers)) {
      if (!answers.culprit) throw answers.error;
      const error = await this.#explained(answers.culprit, answers.error);
      return changes.map((change) => (change === answers.culprit ? failed(error) : SKIPPED));
    }
    const outcomes = await this.#settle(sendable, answers);
    return changes.map((change) => {
      const outcome = outcomes.get(change);
      return outcome ? afterTransaction(change, outcome, sendable.length) : untouched(change, current);
    });
  }

  async #alone(change: Change): Promise<WriteOutcome[]> {
    const { purpose, message, target } = change;
    const check = async (): Promise<Current> => {
      const current = await this.#check([change], "url");
      const stale = staleness(change, current);
      if (stale) throw stale;
      return current;
    };
    if (!message) return [untouched(change, await check())];
    const request = {
      ...purpose,
      ...message,
      effect: "write",
      precondition: target && (() => check().then(() => {})),
    } as const;
    const answer = await this.#connection
      .ask(request, (each, reply) => {
        if (target && affectedBy(each) === undefined) throw uncounted(change);
        // A proxy's own page is no word of FileMaker's.
        if (!target && each.status === 200 && !each.body) throw reply.unexpected("OData's JSON");
        return each;
      })
      .catch(async (error) => Promise.reject(await this.#explained(change, error)));
    return outcomesOf(this.#connection, this.#reader, [{ ...change, answer }]);
  }

  /** The outcomes of as many of these changes as one request settles: at least of the first. */
  async #separately(batch: readonly Sendable[]): Promise<WriteOutcome[]> {
    const current = await this.#check(batch, "batch");
    const staleAt = batch.findIndex((change) => staleness(change, current));
    const [first] = batch as [Sendable];
    if (staleAt === 0) throw staleness(first, current);
    const sent = staleAt < 0 ? batch : batch.slice(0, staleAt);

    const results = await sendSeparately(this.#connection, sent)
      .catch(async (error) => Promise.reject(await this.#explained(first, error)))
      .catch(unlessUnknown);
    if (results instanceof TransportError) return sent.map(() => failed(results));
    // A locked record leads the next request, where it gets its retries.
    if (isPassing(results.at(-1))) results.pop();
    const outcomes = await this.#settle(sent, results);
    return Promise.all(
      sent
        .slice(0, results.length)
        .map(
          async (change, at) => outcomes.get(change) ?? failed(await this.#explained(change, results[at])),
        ),
    );
  }

  /** The changes from `start` on that can share a request. */
  #batchFrom(changes: readonly Change[], start: number): Sendable[] {
    // Without a count, only a request of its own tells surely whether a guard has held.
    const takesGuards = !this.#connection.capabilities.lacks.has("counts-in-batches");
    const batch: Sendable[] = [];
    let size = 0;
    for (const change of changes.slice(start, start + MOST_WRITES_IN_BATCH)) {
      size += change.message?.body?.length ?? 0;
      if (!isSendable(change) || (change.target && !takesGuards) || size > LARGEST_BATCH) break;
      batch.push(change);
    }
    return batch;
  }

  async #check(changes: readonly Change[], route: Route): Promise<Current> {
    const current = await beforeSending(readCurrent(this.#reader, changes));
    if (changes.some(isSendable)) await beforeSending(proveGuards(this.#connection, route, current));
    return current;
  }

  /** The outcomes of those changes of a batch that have an answer and no error. */
  async #settle(
    changes: readonly Change[],
    results: readonly (Answer | Error)[],
  ): Promise<Map<Change, WriteOutcome | undefined>> {
    const answered = new Map<Change, Sent>();
    for (const [at, change] of changes.entries()) {
      const answer = results[at];
      if (!answer || answer instanceof Error) continue;
      if (change.target && affectedBy(answer) === undefined)
        this.#connection.capabilities.lacks.add("counts-in-batches");
      answered.set(change, { ...change, answer });
    }
    const outcomes = await outcomesOf(this.#connection, this.#reader, [...answered.values()]);
    return new Map([...answered.keys()].map((change, at) => [change, outcomes[at]]));
  }

  /** A server may answer "no such record" to a guard that matches nothing, though the record has only changed. */
  async #explained(change: Change, error: unknown): Promise<unknown> {
    if (!hasCode(error, FM.recordMissing) || change.target?.modId === undefined) return error;
    return beforeSending(readCurrent(this.#reader, [change])).then(
      (current) => staleness(change, current) ?? error,
      (failure) => failure,
    );
  }
}

function isSendable(change: Change): change is Sendable {
  return change.message !== undefined;
}

function failed(error: unknown): WriteOutcome {
  return { status: "failed", error };
}

function untouched(change: Change, current: Current): WriteOutcome {
  return { status: "stored", recordId: change.target?.recordId, modId: current.get(change)?.modId };
}

/** Gives back the error of a request that may have been stored, and throws any other. */
function unlessUnknown(error: unknown): TransportError {
  if (error instanceof TransportError && error.outcome === "unknown") return error;
  throw error;
}

function isPassing(result: unknown): boolean {
  return result instanceof FileMakerError && (result.code === "locked" || result.code === "busy");
}

/** The first write to a record changes its mod-id, so a second guard would miss while the rest is stored. */
function refuseSecondGuards(changes: readonly Change[]): void {
  const seen = new Set<string>();
  for (const change of changes) {
    const { table, target } = change;
    const record = `${target?.recordId} ${table.name}`;
    if (target?.modId !== undefined && seen.has(record)) {
      throw notAtomic(`One transaction cannot guard a second write to a record: ${describeChange(change)}.`);
    }
    seen.add(record);
  }
}

/** FileMaker commits a changeset in which a filter matched nothing, so the rest of it is stored. */
function afterTransaction(change: Change, outcome: WriteOutcome, size: number): WriteOutcome {
  if (size === 1 || outcome.status !== "failed" || !(outcome.error instanceof FileMakerError)) return outcome;
  // The record was there a moment ago: deleting another record of the changeset may have taken it along.
  if (change.purpose.operation === "delete" && hasCode(outcome.error, FM.recordMissing)) {
    return { status: "stored", recordId: change.target?.recordId };
  }
  const sentence = "That happened just as the transaction began, and FileMaker has stored the rest of it.";
  return failed(amend(outcome.error, sentence));
}

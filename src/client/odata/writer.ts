import { amend } from "../../errors/amend.js";
import { FileMakerError, MapperError, ProtocolError } from "../../errors/index.js";
import { FM, hasCode } from "../error-codes.js";
import { beforeSending, interrupted } from "../http/failures.js";
import type { Reply } from "../http/reply.js";
import type { WriteOutcome, WriteResult } from "../port.js";
import { type Answer, failureOf } from "./answer.js";
import { answersOf, batchOf, isBatchReply, type Message } from "./batch.js";
import { type Change, describeChange } from "./change.js";
import { type Connection, type Purpose, type Route, refuse } from "./connection.js";
import { type Current, proveGuards, readCurrent, staleness } from "./guards.js";
import { affectedBy, outcomesOf } from "./outcomes.js";
import type { Reader } from "./reader.js";

/** Few enough for a slow server to answer within the default timeout. */
const MOST_WRITES_IN_BATCH = 100;
const LARGEST_BATCH = 4 * 2 ** 20;
const SKIPPED: WriteOutcome = { status: "skipped" };

/** A change that has something to send. */
type Sendable = Change & { readonly message: Message };

/** Sends changes: alone, in batches, or as one transaction. */
export class Writer {
  readonly #connection: Connection;
  readonly #reader: Reader;

  constructor(connection: Connection, reader: Reader) {
    this.#connection = connection;
    this.#reader = reader;
  }

  /** Sends one change by a request of its own. */
  async one(change: Change): Promise<WriteResult> {
    const outcome = await this.#alone(change);
    if (outcome.status === "failed") throw outcome.error;
    if (outcome.status === "stored" && outcome.recordId !== undefined) {
      const { recordId, modId } = outcome;
      return modId === undefined ? { recordId } : { recordId, modId };
    }
    throw unnamed(change);
  }

  /** Sends changes in order, each as a changeset of its own, and stops at the first that fails. */
  async many(changes: readonly Change[]): Promise<WriteOutcome[]> {
    const outcomes: WriteOutcome[] = [];
    for (
      let batch = this.#nextBatch(changes, 0);
      batch[0];
      batch = this.#nextBatch(changes, outcomes.length)
    ) {
      const settled = batch.length === 1 ? [await this.#alone(batch[0])] : await this.#separately(batch);
      outcomes.push(...settled);
      if (settled.some(({ status }) => status !== "stored")) break;
    }
    return changes.map((_, at) => outcomes[at] ?? SKIPPED);
  }

  /** Sends changes as one changeset. */
  async atomically(changes: readonly Change[]): Promise<WriteOutcome[]> {
    const current = await this.#check(changes, "batch");
    const refusals = changes.map((change) => staleness(change, current));
    if (refusals.some(Boolean))
      return refusals.map((error) => (error ? { status: "failed", error } : SKIPPED));
    const sent = changes.filter(isSendable);
    let answers: Answer[] = [];
    let culprit: Change | undefined;
    try {
      if (sent[0]) {
        answers = await this.#send([sent], (all, reply) => {
          const failed = all.find((answer) => failureOf(answer, reply));
          culprit = sent.length === 1 ? sent[0] : sent[Number(failed?.headers.get("content-id")) - 1];
          if (failed) throw partFailure(failed, reply);
          if (all.length !== sent.length)
            throw reply.malformed(`has ${all.length} parts, not ${sent.length}`);
          return all;
        });
      }
    } catch (error) {
      if (isUnknown(error)) return changes.map(() => ({ status: "failed", error }));
      if (!culprit) throw error;
      return changes.map((change) => (change === culprit ? { status: "failed", error } : SKIPPED));
    }
    const outcomes = await this.#settle(changes, answers, current);
    return outcomes.map((outcome, at) => afterTransaction(changes[at] as Change, outcome, sent.length));
  }

  async #alone(change: Change): Promise<WriteOutcome> {
    const { purpose, message, target } = change;
    let current: Current = new Map();
    const precondition = async (): Promise<void> => {
      current = await this.#check([change], "url");
      const refusal = staleness(change, current);
      if (refusal) throw refusal;
    };
    try {
      if (!message) return await precondition().then(() => untouched(change, current));
      const request = {
        ...purpose,
        ...message,
        effect: "write",
        precondition: target && precondition,
      } as const;
      const answer = await this.#connection.ask(request, (each, reply) => {
        // A proxy's page of its own is no word of FileMaker's.
        if (each.status === 200 && !each.body && affectedBy(each) === undefined)
          throw reply.unexpected("OData's JSON");
        return each;
      });
      const [outcome = SKIPPED] = await outcomesOf(this.#connection, this.#reader, [{ ...change, answer }]);
      return outcome;
    } catch (error) {
      return { status: "failed", error };
    }
  }

  /** The outcomes of as many of these changes as one request settles: at least of the first. */
  async #separately(batch: readonly Change[]): Promise<WriteOutcome[]> {
    let sent: readonly Sendable[] = [];
    try {
      const current = await this.#check(batch, "batch");
      const staleAt = batch.findIndex((change) => staleness(change, current));
      if (staleAt === 0) throw staleness(batch[0] as Change, current);
      sent = (staleAt < 0 ? batch : batch.slice(0, staleAt)).filter(isSendable);
      const changesets = sent.map((change) => [change]);
      const [answers, failures] = await this.#send(changesets, (all, reply) => {
        const failures = all.map((answer) => failureOf(answer, reply) && partFailure(answer, reply));
        // Nothing is stored, so the transport may send the batch again, as it would for a locked record.
        if (all.length === 1 && failures[0]) throw failures[0];
        if (all.length === sent.length || (all.length < sent.length && failures.at(-1)))
          return [all, failures];
        throw reply.malformed(`has ${all.length} parts, not ${sent.length}`);
      });
      const stored = sent.filter((_, at) => at < answers.length && !failures[at]);
      const settled = await this.#settle(
        stored,
        answers.filter((_, at) => !failures[at]),
        current,
      );
      // A locked record leads the next request, where it gets its retries.
      const reported = isPassing(failures.at(-1)) ? failures.slice(0, -1) : failures;
      return reported.map((error) =>
        error ? { status: "failed", error } : (settled.shift() as WriteOutcome),
      );
    } catch (error) {
      const failed: WriteOutcome = { status: "failed", error };
      return isUnknown(error) ? sent.map(() => failed) : [failed];
    }
  }

  /** The changes from `start` on that share a request. */
  #nextBatch(changes: readonly Change[], start: number): Change[] {
    const batch: Change[] = [];
    // Without a count, only a request of its own tells surely whether a guard has held.
    const takesGuards = !this.#connection.findings.lacks.has("counts-in-batches");
    let size = 0;
    for (const change of changes.slice(start, start + MOST_WRITES_IN_BATCH)) {
      size += change.message?.body?.length ?? 0;
      const fits = change.message && (takesGuards || !change.target) && size <= LARGEST_BATCH;
      if (!fits) return batch.length > 0 ? batch : [change];
      batch.push(change);
    }
    return batch;
  }

  async #check(changes: readonly Change[], route: Route): Promise<Current> {
    const current = await beforeSending(readCurrent(this.#reader, changes));
    if (changes.some(isSendable)) await beforeSending(proveGuards(this.#connection, route, current));
    return current;
  }

  #send<T>(
    changesets: readonly (readonly Sendable[])[],
    read: (answers: Answer[], reply: Reply) => T,
  ): Promise<T> {
    const changes = changesets.flat();
    const [{ purpose: first }] = changes as [Sendable];
    const layout = changes.every(({ purpose }) => purpose.layout === first.layout) ? first.layout : undefined;
    const purpose: Purpose = { ...first, operation: "batch", layout };
    const messages = changesets.map((changeset) => changeset.map(({ message }) => message));
    const batch = batchOf(this.#connection.root, messages);
    return this.#connection.send({ ...purpose, ...batch, effect: "write" }, async (reply) => {
      if (isBatchReply(reply)) return read(await answersOf(reply), reply);
      return refuse(reply, "OData's reply to a batch").catch((error) => {
        // An error of the server's own may have come after some of several changesets were stored.
        if (changesets.length === 1 || reply.status < 500) throw error;
        throw interrupted({ ...purpose, effect: "write" }, "unreadable-reply", "failed as a whole", error);
      });
    });
  }

  /** The outcomes of changes whose answers, one for each that was sent, hold no error. */
  async #settle(
    changes: readonly Change[],
    answers: readonly Answer[],
    current: Current,
  ): Promise<WriteOutcome[]> {
    const sent = changes
      .filter(isSendable)
      .map((change, at) => ({ ...change, answer: answers[at] as Answer }));
    if (sent.some(({ target, answer }) => target && affectedBy(answer) === undefined)) {
      this.#connection.findings.lacks.add("counts-in-batches");
    }
    const outcomes = (await outcomesOf(this.#connection, this.#reader, sent)).values();
    return changes.map((change) =>
      change.message ? (outcomes.next().value as WriteOutcome) : untouched(change, current),
    );
  }
}

/** The error for a new record that is stored, but that the reply does not name. */
function unnamed(change: Change): MapperError {
  return new ProtocolError(
    `The ${describeChange(change)} was stored, but the reply does not name the new record. Check that no proxy ` +
      "drops the Location header.",
    { code: "unexpected-reply", committed: true },
  );
}

function isSendable(change: Change): change is Sendable {
  return change.message !== undefined;
}

function untouched(change: Change, current: Current): WriteOutcome {
  return { status: "stored", recordId: change.target?.recordId, modId: current.get(change)?.modId };
}

function isUnknown(error: unknown): boolean {
  return error instanceof MapperError && "outcome" in error && error.outcome === "unknown";
}

function isPassing(error: unknown): boolean {
  return error instanceof FileMakerError && (error.code === "locked" || error.code === "busy");
}

/** A part's error. One that is not FileMaker's own tells nothing of what was stored, and so fails the whole reply. */
function partFailure(answer: Answer, reply: Reply): MapperError {
  const failure = failureOf(answer, reply);
  if (failure instanceof FileMakerError) return failure;
  throw reply.malformed(`has a part with the status ${answer.status} and no error of FileMaker's`);
}

/** FileMaker commits a changeset in which a filter matched nothing, so the rest of it is stored. */
function afterTransaction(change: Change, outcome: WriteOutcome, size: number): WriteOutcome {
  if (outcome.status !== "failed" || !(outcome.error instanceof FileMakerError)) return outcome;
  // The record was there a moment ago: deleting another record of the changeset may have taken it along.
  if (change.purpose.operation === "delete" && hasCode(outcome.error, FM.recordMissing)) {
    return { status: "stored", recordId: change.target?.recordId };
  }
  if (size === 1) return outcome;
  const sentence = "That happened just as the transaction began, and FileMaker has stored the rest of it.";
  return { status: "failed", error: amend(outcome.error, sentence) };
}

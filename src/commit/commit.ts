import { Facts } from "../changes/facts.js";
import { type Planned, planChanges } from "../changes/index.js";
import type { Request } from "../changes/plan.js";
import type { CallOptions } from "../client/port.js";
import { livesInPortal } from "../entities/model.js";
import type { Context, EntityState } from "../entities/state.js";
import { FileMakerError } from "../errors/index.js";
import type { Reader } from "../relations/records.js";
import { Application } from "./apply.js";
import { sendAtomically } from "./atomic.js";
import { failedChange, failureOf, withSaved } from "./failure.js";
import { groupBy } from "./group-by.js";
import { Locks } from "./locks.js";
import { Outcomes } from "./outcomes.js";
import { readBack, type Stale } from "./read-back.js";
import { readFacts } from "./read-facts.js";
import { type SendOptions, sendSeparately } from "./send.js";
import { noteFinished, noteProgress, type RootOptions, unusedOptions } from "./unfinished.js";

const NOT_UNIQUE = 504;

/** What one call is to write. */
export interface Work
  extends Pick<Request, "save" | "delete" | "isFlush" | "force" | "repeatsInserts" | "atomic">,
    RootOptions,
    CallOptions {
  /** Throws where the state of the named entities rules the call out. It runs once no other call has them. */
  check?(): void;
}

/** Stores the edits of some entities and deletes others: read, plan, send, apply. */
export async function commit(work: Work, context: Context): Promise<void> {
  const call = new Commit(work, context);
  try {
    await call.run();
  } catch (error) {
    throw withSaved(error, [...call.saved]);
  } finally {
    call.locks.release();
  }
}

class Commit {
  readonly saved = new Set<EntityState>();
  readonly locks = new Locks();
  readonly #work: Work;
  readonly #context: Context;
  readonly #reader: Reader;
  #order: Request["order"];

  constructor(work: Work, context: Context) {
    this.#work = work;
    this.#context = context;
    this.#reader = { client: context.client, signal: work.signal };
    this.#order = context.client.writeMany ? "few-steps" : "as-reached";
  }

  async run(): Promise<void> {
    for (let isFirst = true; ; isFirst = false) {
      const { outcomes, application } = await this.#planAndSend(isFirst);
      const { plan } = outcomes.planned;
      const failure = await failureOf(outcomes, this.#context.client);
      const isDone = !failure && outcomes.all.every((outcome) => outcome);
      const reading = readBack(staleEntities(outcomes, application, isDone), this.#reader);
      if (isDone) {
        await reading;
        return noteFinished(plan.request, plan.reached.keys());
      }
      // The error to report is the first one. An entity that cannot be read now stays stale.
      await reading.catch(() => {});
      if (failure && !this.#canMakeRoom(outcomes)) throw failure.error;
      if (failure) this.#order = "make-room";
    }
  }

  /** Plans until the plan has its entities to itself and all its facts, and sends that plan in the same turn. */
  async #planAndSend(isFirst: boolean): Promise<{ outcomes: Outcomes; application: Application }> {
    const work = this.#work;
    let facts = new Facts();
    for (;;) {
      let other = this.locks.take([...work.save, ...work.delete]);
      if (!other) {
        if (isFirst) work.check?.();
        const planned = planChanges(this.#request(), facts);
        other = this.locks.take(entitiesOf(planned));
        if (!other && facts.areComplete) return this.#send(planned);
      }
      if (other) facts = new Facts();
      await (other ?? readFacts(facts, this.#reader));
    }
  }

  #request(): Request {
    const work = this.#work;
    const { modId, scripts } = this.#rootOptions();
    return {
      ...work,
      identity: this.#context.identity,
      modId: work.force ? undefined : modId,
      scripted: scripts && work.save[0],
      order: this.#order,
    };
  }

  #rootOptions(): RootOptions {
    const [root] = this.#work.save;
    return root ? unusedOptions(root, this.#work) : this.#work;
  }

  async #send(planned: Planned): Promise<{ outcomes: Outcomes; application: Application }> {
    const { request, facts, deletions } = planned.plan;
    const outcomes = new Outcomes(planned);
    const application = new Application(planned, this.#context);
    const { scripts } = this.#rootOptions();
    const options: SendOptions = {
      ...this.#reader,
      scripts: scripts && { state: (request.save[0] ?? request.delete[0]) as EntityState, scripts },
      areDeletesWanted(): boolean {
        const again = planChanges(request, facts).plan.deletions;
        return [...deletions.values()].every(({ state }) => again.has(state));
      },
    };
    const inserts = planned.writes.filter(({ node }) => node.state.isUnsaved);
    const ends = Array.from(
      groupBy(inserts, ({ node }) => application.contextOf(node).identityMap),
      ([identityMap, writes]) =>
        identityMap?.beginInserts(new Set(writes.map(({ node }) => node.state.model))),
    );
    try {
      await (request.atomic ? sendAtomically : sendSeparately)(outcomes, options);
    } finally {
      application.apply(outcomes.all);
      for (const end of ends) end?.();
      for (const state of application.saved) this.saved.add(state);
      noteProgress(outcomes, this.#work);
    }
    return { outcomes, application };
  }

  /**
   * Deletes come last, since they cannot be taken back. Only where FileMaker refuses a value as not unique, and
   * another write of the call may free it, is the rest sent in the other order.
   */
  #canMakeRoom(outcomes: Outcomes): boolean {
    const { all, planned } = outcomes;
    const index = failedChange(outcomes) ?? -1;
    const isTaken = ({ error, status }: { error?: unknown; status: string }): boolean =>
      status === "refused" && error instanceof FileMakerError && error.errorCode === NOT_UNIQUE;
    const failures = all.filter((outcome) => outcome?.error !== undefined);
    if (this.#order === "make-room" || index < 0 || !failures.every((outcome) => outcome && isTaken(outcome)))
      return false;
    if (planned.plan.request.atomic && !this.#context.client.writeAtomically) return false;
    return planned.changes.some(
      ({ action }, other) =>
        action !== "create" &&
        !outcomes.hasFailed(other) &&
        outcomes.stateAt(other).model === outcomes.stateAt(index).model,
    );
  }
}

/** The entities that a plan may change, or read again. */
function entitiesOf({ plan, portals }: Planned): EntityState[] {
  return [
    ...[...plan.saves.values()].flatMap(({ parts }) => [...parts.keys()]),
    ...[...plan.deletions.values()].flatMap(({ copies }) => copies),
    ...[...plan.idleMoves.keys()].map(({ member }) => member),
    ...portals.flatMap((owners) => owners.slice(0, 1).map(({ state }) => state)),
  ];
}

/** What to read again: all that is stale or, after a failure, just what was written. */
function staleEntities(outcomes: Outcomes, { saved, outdated }: Application, isDone: boolean): Stale[] {
  const { reached, saves, linkEdits } = outcomes.planned.plan;
  const states = new Set(isDone ? [...reached.keys(), ...outdated.keys()] : saved);
  for (const state of states) {
    if (!state.stale || state.isDeleted) states.delete(state);
    else if (livesInPortal(state.model) && state.shownIn) {
      state.shownIn.state.stale = true;
      states.add(state.shownIn.state);
    }
  }
  // Only a collection of link entities can show a link record to the user.
  for (const [{ relation }, links] of linkEdits) {
    const isShown = relation.linkEnds?.toOwner.inverse ?? relation.linkEnds?.toTarget.inverse;
    for (const link of isShown ? [] : links) states.delete(link);
  }
  return Array.from(states, (state) => {
    const sighting = outcomes.sightings.get(state);
    const isRecent = sighting && sighting.at > (outdated.get(state) ?? 0);
    const changes = saved.has(state) ? saves.get(state)?.parts.get(state) : undefined;
    return { state, sighting: isRecent ? sighting : undefined, changes };
  });
}

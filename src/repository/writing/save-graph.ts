import type { RelationModel } from "../../relations/entity-model.js";
import type { EntityState } from "../../relations/entity-state.js";
import { unstage } from "../../relations/member-edits.js";
import {
  clearOwningSide,
  hasOtherOwner,
  isLinked,
  noteMembership,
  owningSide,
} from "../../relations/membership.js";
import { changedPointer, isRepointed } from "../../relations/pointer.js";
import { deleteDependent } from "./delete-graph.js";
import { saveLinkRecords } from "./link-records.js";
import { Orphans } from "./orphans.js";
import { RecordEdit } from "./record-edit.js";
import type { RecordWriter } from "./record-writer.js";
import { isOrphan, type Move, type SavePlan, type Step } from "./save-plan.js";

/**
 * Carries out a plan. Each stage asks the entities what is still to do, and notes each write as it is
 * stored, so that after a refusal the same call goes on where this one stopped.
 */
export class GraphSave {
  readonly #plan: SavePlan;
  readonly #writer: RecordWriter;
  readonly #orphans: Orphans;

  constructor(plan: SavePlan, writer: RecordWriter) {
    this.#plan = plan;
    this.#writer = writer;
    this.#orphans = new Orphans(plan, writer);
  }

  /** @param scripted an entity to write even without changes, so that the call's scripts run */
  async run(scripted: EntityState | undefined): Promise<void> {
    const order = this.#plan.ordered();
    await this.#writeRecords(order, scripted);
    // Deletes come last, since they cannot be taken back.
    for (const step of order) {
      if (!step.only) await this.#finishMoves(step);
      await this.#deleteDoomed(step.state);
    }
    for (const { state } of order.reverse()) {
      if (state.stale && state.status === "managed") await this.#writer.readBack(state);
    }
  }

  async #writeRecords(order: readonly Step[], scripted: EntityState | undefined): Promise<void> {
    const postponed: [Step, Set<RelationModel>][] = [];
    for (const step of order) {
      if (!step.only) await this.#loadFormerTargets(step.state);
      const edit = new RecordEdit(step.state, step.only);
      // In a cycle of new entities, one has to be inserted without its foreign key.
      const waiting = edit.postponeUnsaved();
      if (waiting.size > 0) postponed.push([step, waiting]);
      const replaced = step.only ? [] : this.#replacedPartners(step);
      await this.#write(step, edit, step.state === scripted);
      for (const move of replaced) await this.#releasePartner(move);
    }
    for (const [step, relations] of postponed) await this.#write(step, new RecordEdit(step.state, relations));
  }

  async #write(step: Step, edit: RecordEdit, evenIfEmpty = false): Promise<void> {
    const { state } = step;
    if (edit.isEmpty && !state.isUnsaved && !evenIfEmpty) {
      // An earlier call saved it but failed to read it back, and others may need its key.
      if (state.stale) await this.#writer.readBack(state);
      return;
    }
    const orphans = [...edit.pointers.keys()].flatMap((relation) =>
      relation.metadata.cascade.orphans ? (state.links[relation.index]?.target ?? []) : [],
    );
    const { record } = await this.#writer.write(edit);
    if (orphans.length > 0) state.doomed = [...(state.doomed ?? []), ...orphans];
    outdate(step.reachedFrom);
    await this.#writer.readBack(state, record, edit);
  }

  /** A replaced target has to be in memory where it must be deleted, or its own foreign key cleared. */
  async #loadFormerTargets(state: EntityState): Promise<void> {
    for (const relation of state.model.relations) {
      const { toMany, foreignKey, cascade } = relation.metadata;
      if (toMany || (foreignKey !== undefined && !cascade.orphans) || !isRepointed(state, relation)) continue;
      await state.links[relation.index]?.loadTarget({ signal: this.#writer.options.signal });
    }
  }

  /** The former targets of the inverse one-to-ones that were given another. */
  #replacedPartners(step: Step): Move[] {
    return step.state.model.relations.flatMap((relation) => {
      const { toMany, foreignKey } = relation.metadata;
      if (toMany || foreignKey !== undefined || changedPointer(step.state, relation) === undefined) return [];
      const member = step.state.links[relation.index]?.target;
      return member ? [{ step, relation, member, joins: false }] : [];
    });
  }

  /** Comes before the new partner's write, since the foreign key of a one-to-one is often unique. */
  async #releasePartner(move: Move): Promise<void> {
    const { step, relation, member } = move;
    const side = owningSide(relation);
    clearOwningSide(step.state, relation, member);
    if (await this.#orphans.includes(move)) await deleteDependent(member, this.#writer);
    else if (side && !hasOtherOwner(member, side, step.state)) {
      const only = new Set([side]);
      await this.#write({ state: member, only, reachedFrom: step }, new RecordEdit(member, only));
    }
    noteMembership(step.state, relation, member, false);
    outdate(step);
  }

  /** Writes link records, deletes orphans, and ticks off the moves that the members' own writes made. */
  async #finishMoves(step: Step): Promise<void> {
    for (const relation of step.state.model.relations) {
      const moves = this.#plan.movesOf(step, relation);
      if (moves.length === 0) continue;
      if (relation.linkEnds) {
        outdate(step);
        await saveLinkRecords(step.state, relation, moves, this.#writer);
        continue;
      }
      for (const move of moves) {
        const isStillRemoved = step.state.edits?.get(relation)?.removed.has(move.member);
        if (isStillRemoved && isOrphan(move)) await this.#dropOrphan(move);
        else await this.#confirmMove(move);
      }
    }
  }

  async #dropOrphan(move: Move): Promise<void> {
    if (await this.#orphans.includes(move)) await deleteDependent(move.member, this.#writer);
    outdate(move.step);
    tickOff(move, false);
  }

  /** A member that was moved again while this save ran is left for the next one. */
  async #confirmMove(move: Move): Promise<void> {
    const { step, relation, member, joins } = move;
    const side = owningSide(relation);
    if (!side || isRepointed(member, side)) return;
    const isMember = isLinked(member, side, step.state);
    const neededNoWrite = isMember === joins && !this.#writer.hasSaved(member);
    if (neededNoWrite && isLinked(step.state, relation, member) !== isMember) {
      // The owner's rows contradict the member, so one of the two is stale.
      await this.#writer.requireCurrent(member, member.modId);
      if (isRepointed(member, side)) return;
    }
    tickOff(move, isMember);
  }

  /** Deletes the former targets of an entity's owning sides, where no one else has taken them. */
  async #deleteDoomed(state: EntityState): Promise<void> {
    for (const orphan of state.doomed ?? []) {
      if (await this.#orphans.isUnclaimed(orphan, state)) await deleteDependent(orphan, this.#writer);
    }
    state.doomed = undefined;
  }
}

/** Turns a staged move into what the owner knows of the database. */
function tickOff({ step, relation, member }: Move, isMember: boolean): void {
  unstage(step.state, relation, member);
  noteMembership(step.state, relation, member, isMember);
}

/** Marks an entity, and those that led to it, for a read at the end: their portals and totals have changed. */
function outdate(step: Step | undefined): void {
  for (let current = step; current; current = current.reachedFrom) {
    if (current.state.status === "managed") current.state.stale = true;
  }
}

import { UsageError } from "../../errors/index.js";
import { readMember, writeMember } from "../../mapping/properties.js";
import type { RelationModel } from "../../relations/entity-model.js";
import { type Context, EntityState } from "../../relations/entity-state.js";
import { LazyCollection } from "../../relations/lazy-collection.js";
import {
  hasEditedForeignKey,
  hasOtherOwner,
  membersOf,
  owningSide,
  requireOwningSide,
} from "../../relations/membership.js";
import { changedPointer, heldEntity, isRepointed, refuse } from "../../relations/pointer.js";
import { insertInDoubt, requireManaged } from "./guards.js";
import { newLinkRecord } from "./link-records.js";
import { RecordEdit, requireKey } from "./record-edit.js";

/** One entity of a save. */
export interface Step {
  readonly state: EntityState;
  /** Where the save does not cascade to the entity: the foreign keys that it must write all the same. */
  only: Set<RelationModel> | undefined;
  /** The entity that led here, whose portals and calculations this one's write may change. */
  readonly reachedFrom: Step | undefined;
}

/** A member whose place in a relation is to change. */
export interface Move {
  readonly step: Step;
  readonly relation: RelationModel;
  readonly member: EntityState;
  readonly joins: boolean;
}

/** The entities that one save reaches. Making and checking a plan sends no request. */
export class SavePlan {
  readonly steps = new Map<EntityState, Step>();
  readonly #moves = new Map<Step, Move[]>();
  /** The steps whose relations are to be followed. It grows while it is walked. */
  readonly #queue: Step[] = [];
  #replacesPartner = false;

  constructor(root: EntityState) {
    this.#reachWhole(root, undefined);
    for (const step of this.#queue) this.#follow(step);
  }

  get states(): EntityState[] {
    return [...this.steps.keys(), ...this.#allMoves.map(({ member }) => member)];
  }

  get #allMoves(): Move[] {
    return [...this.#moves.values()].flat();
  }

  movesOf(step: Step, relation: RelationModel): Move[] {
    return this.#moves.get(step)?.filter((move) => move.relation === relation) ?? [];
  }

  /**
   * Points the new targets of inverse one-to-ones at their owners, since they hold the foreign key.
   * @returns a function that takes back those that were not stored
   */
  pointPartners(): () => void {
    const partners = this.#allMoves.filter(({ relation }) => !relation.metadata.toMany);
    const undos = partners.map(({ step, relation, member }) => {
      const side = requireOwningSide(relation);
      const before = readMember(member.entity, side.metadata);
      writeMember(member.entity, side.metadata, step.state.entity);
      return (): void => {
        if (isRepointed(member, side)) writeMember(member.entity, side.metadata, before);
      };
    });
    return () => {
      for (const undo of undos.reverse()) undo();
    };
  }

  /** Whether the save has something to send, and none of it for this entity's own record. */
  writesOnlyAround(root: EntityState): boolean {
    const steps = [...this.steps.values()];
    const written = steps.filter(
      ({ state, only }) => state.isUnsaved || !new RecordEdit(state, only).isEmpty,
    );
    if (written.some(({ state }) => state === root)) return false;
    return written.length > 0 || this.#moves.size > 0 || this.#replacesPartner;
  }

  /** Throws what can be known beforehand, so that a bad graph is not saved in part. */
  check(context: Context, insistsOnInserts: boolean): void {
    for (const step of this.steps.values()) {
      if (step.state.status === "in-doubt" && !insistsOnInserts) throw insertInDoubt(step.state);
      this.#checkStep(step, context);
    }
    for (const move of this.#allMoves) this.#checkMove(move, context);
  }

  /** The steps, each after those of the entities that it points at, as far as cycles allow. */
  ordered(): Step[] {
    const order: Step[] = [];
    const seen = new Set<Step>();
    const visit = (step: Step | undefined): void => {
      if (!step || seen.has(step)) return;
      seen.add(step);
      for (const relation of step.only ?? step.state.model.relations) {
        const pointer =
          relation.metadata.foreignKey === undefined ? undefined : changedPointer(step.state, relation);
        if (pointer instanceof EntityState) visit(this.steps.get(pointer));
      }
      order.push(step);
    };
    this.steps.forEach(visit);
    return order;
  }

  #checkStep({ state, only }: Step, context: Context): void {
    if (!state.isUnsaved) requireManaged(state, context, "save");
    const edit = new RecordEdit(state, only);
    for (const [relation, pointer] of edit.pointers) {
      if (!(pointer instanceof EntityState)) continue;
      this.#checkTarget(state, relation, pointer, context);
      // Its own save may be what gives it a key.
      if (this.steps.has(pointer) && (pointer.isUnsaved || pointer.stale)) edit.pointers.delete(relation);
    }
    // A dry run, for what it throws.
    edit.fields();
  }

  #checkMove({ step, relation, member, joins }: Move, context: Context): void {
    if (!joins && member.status === "deleted") return;
    this.#checkTarget(step.state, relation, member, context);
    if (!relation.linkEnds || !joins) return;
    const link = new RecordEdit(newLinkRecord(step.state, relation, member, context));
    for (const [side, end] of link.pointers) {
      if (end instanceof EntityState && !this.steps.has(end)) requireKey(end, side, link.state);
    }
  }

  #checkTarget(owner: EntityState, relation: RelationModel, target: EntityState, context: Context): void {
    if (!target.isUnsaved) requireManaged(target, context, `point ${relation.label} at`);
    else if (!this.steps.has(target)) {
      const remedy = relation.linkEnds ? "" : `, or give ${relation.label} cascade="save"`;
      throw new UsageError(
        `Cannot save ${owner.label}: "${relation.property}" points at ${target.label} that is not saved. Insert that first${remedy}.`,
        { code: "unsaved-target" },
      );
    }
  }

  #reachWhole(state: EntityState, reachedFrom: Step | undefined): void {
    const known = this.steps.get(state);
    if (known && !known.only) return;
    const step = known ?? { state, only: undefined, reachedFrom };
    step.only = undefined;
    this.steps.set(state, step);
    this.#queue.push(step);
  }

  #reachForeignKey(state: EntityState, side: RelationModel, reachedFrom: Step): void {
    const known = this.steps.get(state);
    if (known) known.only?.add(side);
    else this.steps.set(state, { state, only: new Set([side]), reachedFrom });
  }

  #follow(step: Step): void {
    const { state } = step;
    if (state.isUnsaved) state.model.enlist(state.entity, state.context);
    for (const relation of state.model.relations) {
      const members = relation.metadata.toMany
        ? this.#followToMany(step, relation)
        : this.#followToOne(step, relation);
      for (const member of relation.metadata.cascade.save ? members : []) {
        if (member && member.status !== "deleted") this.#reachWhole(member, step);
      }
    }
  }

  /** Notes the move to a new partner, and gives the target that a save can cascade to. */
  #followToOne(step: Step, relation: RelationModel): (EntityState | undefined)[] {
    const { state } = step;
    const pointer = changedPointer(state, relation);
    if (pointer !== undefined && relation.metadata.foreignKey === undefined) {
      this.#replacesPartner = true;
      if (pointer || (state.baseline && !relation.metadata.cascade.orphans)) requireOwningSide(relation);
      if (pointer instanceof EntityState) this.#move({ step, relation, member: pointer, joins: true });
    }
    return [heldEntity(readMember(state.entity, relation.metadata))];
  }

  /** Notes the staged moves, and gives the members that a save can cascade to. */
  #followToMany(step: Step, relation: RelationModel): (EntityState | null | undefined)[] {
    const { state } = step;
    if (LazyCollection.ownerOf(readMember(state.entity, relation.metadata), relation) !== state) {
      throw refuse(state, relation, "Its collection was replaced. Change it with add() and remove().");
    }
    const edits = state.edits?.get(relation);
    for (const member of edits?.removed ?? []) {
      if (member.baseline) this.#move({ step, relation, member, joins: false });
      else if (!member.busy) edits?.removed.delete(member);
    }
    // A new entity that added this one to its own collection writes that link itself, if it is ever saved.
    const added = [...(edits?.added ?? [])].filter(
      (member) => member.status !== "deleted" && !(member.isUnsaved && edits?.mirrored.has(member)),
    );
    for (const member of added) this.#move({ step, relation, member, joins: true });
    const rows = relation.metadata.cascade.save ? membersOf(state, relation) : undefined;
    return [...(rows?.map((row) => row.held()) ?? []), ...added];
  }

  #move(move: Move): void {
    const { step, relation, member, joins } = move;
    if (!joins && leavesByOtherSave(member, relation)) return;
    const moves = this.#moves.get(step) ?? [];
    moves.push(move);
    this.#moves.set(step, moves);
    const side = owningSide(relation);
    if (side && member.status === "managed" && !isOrphan(move)) this.#reachForeignKey(member, side, step);
  }
}

/** A member that went to an unsaved owner, or whose foreign key was edited as a field, is for that save to move. */
function leavesByOtherSave(member: EntityState, relation: RelationModel): boolean {
  const back = relation.inverse?.metadata;
  if (back?.foreignKey === undefined) return false;
  return heldEntity(readMember(member.entity, back))?.isUnsaved || hasEditedForeignKey(member, relation);
}

/** Whether a member that leaves has no other owner, nor been given back, as far as the entity itself shows. */
export function isOrphan({ step, relation, member, joins }: Move): boolean {
  if (joins || !relation.metadata.cascade.orphans) return false;
  const side = owningSide(relation);
  if (side) return readMember(member.entity, side.metadata) === null;
  return !relation.inverse || !hasOtherOwner(member, relation.inverse, step.state);
}

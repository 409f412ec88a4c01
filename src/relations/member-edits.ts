import type { RelationModel } from "./entity-model.js";
import type { EntityState, MemberEdits } from "./entity-state.js";

export function stageAddition(owner: EntityState, relation: RelationModel, member: EntityState): MemberEdits {
  unstage(owner, relation, member);
  const edits = editsOf(owner, relation);
  edits.added.add(member);
  return edits;
}

export function stageRemoval(owner: EntityState, relation: RelationModel, member: EntityState): void {
  unstage(owner, relation, member);
  // An insert that is under way will still make it a member.
  if (member.baseline || member.busy) editsOf(owner, relation).removed.add(member);
}

/** Drops the edits that concern a member's record, through whichever object they were made. */
export function unstage(owner: EntityState, relation: RelationModel, member: EntityState): void {
  const edits = owner.edits?.get(relation);
  if (!edits) return;
  for (const states of [edits.added, edits.removed, edits.mirrored]) {
    states.delete(findRecord(states, member) ?? member);
  }
}

/** Whether a set has an entity, or another object for its record. */
export function includesRecord(states: ReadonlySet<EntityState>, wanted: EntityState): boolean {
  return findRecord(states, wanted) !== undefined;
}

function editsOf(owner: EntityState, relation: RelationModel): MemberEdits {
  owner.edits ??= new Map();
  const edits = owner.edits.get(relation) ?? { added: new Set(), removed: new Set(), mirrored: new Set() };
  owner.edits.set(relation, edits);
  return edits;
}

function findRecord(states: ReadonlySet<EntityState>, wanted: EntityState): EntityState | undefined {
  if (states.has(wanted)) return wanted;
  const { recordId } = wanted;
  if (recordId > 0) for (const state of states) if (state.recordId === recordId) return state;
  return undefined;
}

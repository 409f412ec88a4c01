import { UsageError } from "../errors/index.js";
import { readMember, writeMember } from "../mapping/properties.js";
import type { RelationModel } from "./entity-model.js";
import type { EntityState } from "./entity-state.js";
import { Link } from "./link.js";
import { includesRecord, stageAddition, stageRemoval, unstage } from "./member-edits.js";
import { heldEntity, isRepointed } from "./pointer.js";
import { linkOf, toOneValue } from "./proxy.js";
import { Reference } from "./reference.js";

/** A collection as the user sees it: the portal's rows with the unsaved edits. `undefined` while unknown. */
export function membersOf(owner: EntityState, relation: RelationModel): Reference[] | undefined {
  const rows = owner.links[relation.index]?.references;
  const edits = owner.edits?.get(relation);
  if (!rows || !edits) return rows?.filter((row) => row.target !== null);
  const removed = new Set(Array.from(edits.removed, (member) => member.recordId));
  const kept = rows.filter((row) => !removed.has(idOf(row)));
  const shown = new Set(kept.map(idOf));
  const added = [...edits.added].filter((member) => member.isUnsaved || !shown.has(member.recordId));
  return [...kept, ...added.map((member) => Reference.to(member, relation))].filter(
    (row) => row.target !== null,
  );
}

/** Whether a collection has an entity's record, as {@link membersOf} would show it. */
export function hasMember(owner: EntityState, relation: RelationModel, member: EntityState): boolean {
  if (member.status === "deleted") return false;
  const edits = owner.edits?.get(relation);
  if (edits && includesRecord(edits.added, member)) return true;
  return !(edits && includesRecord(edits.removed, member)) && isLinked(owner, relation, member);
}

/** Whether the database had a relation of `state` point at `target`, when `state` last heard from it. */
export function isLinked(state: EntityState, relation: RelationModel, target: EntityState): boolean {
  return state.links[relation.index]?.references?.some((row) => row.pointsAt(target)) ?? false;
}

/** The target's relation whose foreign key decides who its owner is. */
export function owningSide(relation: RelationModel): RelationModel | undefined {
  const { inverse } = relation;
  return inverse?.metadata.foreignKey === undefined || inverse.metadata.readOnly ? undefined : inverse;
}

/** Like {@link owningSide}, for a change that cannot be stored without it. */
export function requireOwningSide(relation: RelationModel): RelationModel {
  const side = owningSide(relation);
  if (side) return side;
  const { label, target } = relation;
  throw new UsageError(
    `Cannot change ${label}: ${target.mapping.name} has no writable relation that is known to point back, so ` +
      'there is no foreign key to write. Map one, and name it with "mapped-by" if it is not the only one.',
    { code: "no-owning-side" },
  );
}

/** Stages an addition, and shows it on the member's side and in its former owner's collection. */
export function addMember(owner: EntityState, relation: RelationModel, member: EntityState): void {
  if (relation.linkEnds) {
    if (relation.inverse) stageAddition(member, relation.inverse, owner).mirrored.add(owner);
  } else {
    const side = requireOwningSide(relation);
    const previous = heldEntity(readMember(member.entity, side.metadata));
    if (previous && !previous.isSameRecord(owner)) stageRemoval(previous, relation, member);
    writeMember(member.entity, side.metadata, owner.entity);
  }
  stageAddition(owner, relation, member);
}

/** Stages a removal, and shows it on the member's side. */
export function removeMember(owner: EntityState, relation: RelationModel, member: EntityState): void {
  if (relation.linkEnds) {
    if (relation.inverse) stageRemoval(member, relation.inverse, owner);
  } else {
    clearOwningSide(owner, relation, member);
  }
  stageRemoval(owner, relation, member);
}

/** Takes back the unsaved edits of a collection, on the members' side too. */
export function discardEdits(owner: EntityState, relation: RelationModel): void {
  const edits = owner.edits?.get(relation);
  if (!edits) return;
  owner.edits?.delete(relation);
  const side = owningSide(relation);
  for (const member of [...edits.added, ...edits.removed]) {
    if (relation.linkEnds && relation.inverse) unstage(member, relation.inverse, owner);
    if (side && !hasOtherOwner(member, side, owner)) returnToStoredOwner(member, side, relation);
  }
}

function returnToStoredOwner(member: EntityState, side: RelationModel, relation: RelationModel): void {
  const stored = member.links[side.index];
  const storedOwner = stored?.references?.[0]?.held();
  if (storedOwner) unstage(storedOwner, relation, member);
  writeMember(member.entity, side.metadata, stored ? (storedOwner?.entity ?? toOneValue(stored)) : null);
}

/** Clears a former member's side of a relation, unless that points at someone else by now. */
export function clearOwningSide(owner: EntityState, relation: RelationModel, member: EntityState): void {
  const side = relation.metadata.cascade.orphans ? owningSide(relation) : requireOwningSide(relation);
  if (side && !hasOtherOwner(member, side, owner)) writeMember(member.entity, side.metadata, null);
}

/** Whether a member's side of a relation is known to point at another record than `owner`. */
export function hasOtherOwner(member: EntityState, side: RelationModel, owner: EntityState): boolean {
  const value = readMember(member.entity, side.metadata);
  if (value === null || value === undefined) return false;
  const link = linkOf(value);
  if (!link) return !heldEntity(value)?.isSameRecord(owner);
  return link.references?.some((reference) => !reference.pointsAt(owner)) ?? false;
}

/** Whether a member's foreign key is mapped as a field too, and that field holds an unsaved edit. */
export function hasEditedForeignKey(
  { entity, baseline }: EntityState,
  { inverse, target }: RelationModel,
): boolean {
  const foreignKey = inverse?.metadata.foreignKey;
  if (foreignKey === undefined || !baseline) return false;
  return target.shape.allFields.some(
    (field) => field.metadata.name === foreignKey && field.isEdited(entity, baseline),
  );
}

/** Notes what an owning side now points at in the database, and moves it between its held targets. */
export function setLink(state: EntityState, relation: RelationModel, link: Link): void {
  const before = state.links[relation.index]?.references?.[0]?.held();
  state.links[relation.index] = link;
  if (!relation.inverse || relation.metadata.foreignKey === undefined) return;
  const after = link.references?.[0]?.held();
  if (before && !(after && before.isSameRecord(after)))
    noteMembership(before, relation.inverse, state, false);
  if (after && after !== before) noteMembership(after, relation.inverse, state, true);
}

/** Notes that the database now has, or no longer has, `member` in a relation of `owner`. */
export function noteMembership(
  owner: EntityState,
  relation: RelationModel,
  member: EntityState,
  isMember: boolean,
): void {
  const { toMany, cascade } = relation.metadata;
  const edits = owner.edits?.get(relation);
  if (isMember) edits?.added.delete(member);
  // An orphan stays listed until its former owner's save deletes it.
  else if (!cascade.orphans) edits?.removed.delete(member);

  const link = owner.links[relation.index];
  const rows = link?.references;
  if (!link || !rows || isLinked(owner, relation, member) === isMember) return;
  if (!toMany && !isRepointed(owner, relation)) {
    writeMember(owner.entity, relation.metadata, isMember ? member.entity : null);
  }
  const references = isMember
    ? [...(toMany ? rows : []), Reference.to(member, relation)]
    : rows.filter((row) => !row.pointsAt(member));
  owner.links[relation.index] = new Link(relation, references, link.opened);
}

function idOf(row: Reference): number {
  return row.target?.recordId ?? row.recordId ?? 0;
}

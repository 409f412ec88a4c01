import {
  isOwningSide,
  keyRelationOf,
  type OwningSide,
  type RelationModel,
  writableSide,
} from "../entities/model.js";
import {
  destinationOf,
  endsAt,
  endsNowhere,
  hasOwnEdit,
  type Move,
  moveOf,
  movesIn,
} from "../entities/moves.js";
import { changedPointer, isFieldEdited, keyFor, leadsTo, type Pointer } from "../entities/pointer.js";
import { EntityState, type Owner, stateOf } from "../entities/state.js";
import { targetsOf } from "../entities/targets.js";
import { readMember } from "../mapping/properties.js";
import { isMovedByField } from "./other-owners.js";
import { type ForeignKeyWrite, guard, type Path, type Plan, type Save } from "./plan.js";
import { contradiction, recordMissing, requireManaged, staleVersion } from "./refusals.js";

/** Plans the foreign keys that were edited on the owning side, or with a one-to-many's `add` and `remove`. */
export function planForeignKeys(plan: Plan): void {
  const planned = new Set<Move>();
  for (const [state, { root }] of plan.reached) {
    for (const relation of state.model.relations) {
      if (relation.metadata.kind !== "one-to-many") continue;
      for (const move of movesIn(state, relation)?.values() ?? []) {
        if (!planned.has(move)) planMove(plan, move, { root, via: { state, relation: move.relation } });
        planned.add(move);
      }
    }
  }
  for (const [state, save] of plan.reached) {
    for (const side of state.model.relations.filter(isOwningSide)) {
      const move = moveOf(state, side);
      if (move && (!planned.has(move) || isLeftForOthers(plan, move))) planOwnMove(plan, move, save);
      if (!move || (state !== move.member && hasOwnEdit(move, state)))
        planAssignment(plan, save, state, side);
    }
  }
}

/** Gives a record its new foreign key. Two edits that disagree are refused, but `null` gives way to an owner. */
export function writeForeignKey(save: Save, write: Omit<ForeignKeyWrite, "waitsFor">): void {
  const { keyRelation, to } = write;
  const earlier = save.foreignKeys.get(keyRelation);
  if (earlier?.to && to && !isSamePointer(earlier.to, to)) {
    throw contradiction(save.state, `two edits give it different owners through ${keyRelation.label}`);
  }
  if (!earlier || (to && !earlier.to)) save.foreignKeys.set(keyRelation, { ...write, waitsFor: [] });
}

function isSamePointer(a: NonNullable<Pointer>, b: NonNullable<Pointer>): boolean {
  if (b instanceof EntityState) return leadsTo(a, b);
  return a instanceof EntityState ? leadsTo(b, a) : a.key === b.key;
}

/** What an owning side must be written with. An entity that it holds is followed to its new key. */
function pointerToWrite(plan: Plan, state: EntityState, side: OwningSide): Pointer | undefined {
  const changed = changedPointer(state, side);
  if (changed !== undefined || side.metadata.readOnly) return changed;
  const held = stateOf(readMember(state.entity, side.metadata));
  return held && plan.reached.has(held) && isFieldEdited(held, side.key.field) ? held : undefined;
}

function planAssignment(plan: Plan, save: Save, state: EntityState, side: OwningSide): void {
  const to = pointerToWrite(plan, state, side);
  if (to === undefined) return;
  if (to instanceof EntityState) plan.checkTarget(state, side, to);
  writeForeignKey(save, { keyRelation: side, to });
  guard(save, state.modId);
  if (!side.metadata.cascade.orphans || state.isUnsaved) return;

  const via = { state, relation: side };
  const known = targetsOf(state, side);
  if (known?.references?.length === 0) return;
  for (const { state: target } of plan.facts.targetsOf(via) ?? []) {
    // Under force, the record may point at someone else's target by now.
    const wasShown = !known?.areKnown || known.find(target) !== undefined;
    if (wasShown && !leadsTo(to, target))
      plan.orphans.push({ root: save.root, via, target, wasShown, spare: () => {} });
  }
}

/** Plans a move for the save of one of the owners that it concerns. */
function planMove(plan: Plan, move: Move, path: Path): void {
  const { member, relation, from } = move;
  const destination = destinationOf(move);
  if (member.isDeleted && destination) {
    if (plan.reached.has(destination))
      requireManaged(member, plan.request.identity, `add to ${relation.label}`);
  } else if (member.isDeleted || (member.isUnsaved && endsNowhere(move))) {
    plan.idleMoves.set(move, { hasLeft: false });
  } else if (isLeftForOthers(plan, move) || plan.named(member) === "delete") {
    // It stays pending, or ends with the member.
  } else if (member.isUnsaved) {
    if (!destination || !plan.reached.has(destination)) return;
    plan.checkTarget(destination, relation, member);
    writeMove(plan, move, path, destination);
  } else if (from && isOrphaned(plan, move)) {
    planOrphan(plan, move, path.root, { state: from, relation });
  } else {
    planStoredMove(plan, move, path);
  }
}

/** Plans a move for the member's own save. */
function planOwnMove(plan: Plan, move: Move, save: Save): void {
  const { member, relation } = move;
  const side = relation.owningSide as OwningSide;
  if (waitsForFormerOwner(plan, move) && plan.named(member) !== "save") return;
  const to = pointerToWrite(plan, member, side);
  if (to instanceof EntityState) plan.checkTarget(member, side, to);
  if (to !== undefined) writeMove(plan, move, save, to);
  else if (!member.isUnsaved) planStoredMove(plan, move, save);
}

/** A move waits for another call where it needs a new owner, an edited field, or the owner that would delete it. */
function isLeftForOthers(plan: Plan, move: Move): boolean {
  const { member, relation } = move;
  const destination = destinationOf(move);
  if (destination?.isUnsaved && !plan.reached.has(destination)) return true;
  const field = relation.owningSide?.foreignKey.field;
  return (
    (!move.joins && field !== undefined && isFieldEdited(member, field)) || waitsForFormerOwner(plan, move)
  );
}

function waitsForFormerOwner(plan: Plan, move: Move): boolean {
  return leavesAnOrphan(move) && move.from !== undefined && !isOrphaned(plan, move);
}

function leavesAnOrphan(move: Move): boolean {
  return !move.joins && move.relation.metadata.cascade.orphans && endsNowhere(move);
}

function isOrphaned(plan: Plan, move: Move): boolean {
  const { from, owners } = move;
  return (
    leavesAnOrphan(move) && [...owners].some((owner) => from?.isSameRecord(owner) && plan.reached.has(owner))
  );
}

function planStoredMove(plan: Plan, move: Move, path: Path): void {
  const { member, owner, relation } = move;
  requireManaged(member, plan.request.identity, "save");
  const side = writableSide(relation);
  const to = side && pointerToWrite(plan, member, side);
  if (side && to !== undefined) {
    if (to instanceof EntityState) plan.checkTarget(member, side, to);
    writeMove(plan, move, path, to);
    return;
  }
  // By the member's own account there is nothing to write. Where the collection disagrees, one of them is stale.
  const shown = targetsOf(owner, relation);
  const isContradicted =
    side && shown?.areKnown && (shown.find(member) !== undefined) !== endsAt(move, owner);
  if (!isContradicted) {
    plan.idleMoves.set(move, { hasLeft: false });
    return;
  }
  const record = plan.facts.recordOf(member);
  if (record === undefined) return;
  if (record === null && move.joins) throw recordMissing(member);
  const isThere = record ? side.foreignKey.listIn(record)?.includes(keyFor(side, owner.stored)) : false;
  if (!record || record.modId === member.modId || isThere === endsAt(move, owner)) {
    plan.idleMoves.set(move, { hasLeft: !endsAt(move, owner) });
    return;
  }
  if (!plan.request.force) throw staleVersion(member, member.modId, record.modId);
  if (move.joins || isThere) writeMove(plan, move, path, move.joins ? owner : null);
}

function planOrphan(plan: Plan, move: Move, root: EntityState, via: Owner): void {
  const { member, relation } = move;
  requireManaged(member, plan.request.identity, "delete");
  const spare = (isRelated: boolean): void => {
    const side = writableSide(relation);
    // An unchanged record that does not name the owner exactly is one that FileMaker relates all the same.
    const isUnchanged = plan.facts.recordOf(member, via)?.modId === member.modId;
    if (side && (isRelated || (isUnchanged && changedPointer(member, side) !== undefined)))
      writeMove(plan, move, { root, via }, null);
    else if (!isRelated) plan.idleMoves.set(move, { hasLeft: true });
    else if (!isMovedByField(member, via)) throw cannotSpare(member, relation);
    // Without a side to clear, the member's own save takes it elsewhere.
    else if (plan.reached.has(member)) plan.idleMoves.set(move, { hasLeft: true });
  };
  const wasShown = move.wasShown || targetsOf(via.state, relation)?.find(member) !== undefined;
  plan.orphans.push({ root, via, target: member, wasShown, spare });
}

function cannotSpare(member: EntityState, { label }: RelationModel): Error {
  return contradiction(
    member,
    `its removal from ${label} can only delete it, and another edit or owner keeps it`,
  );
}

function writeMove(plan: Plan, move: Move, path: Path, to: Pointer): void {
  const save = plan.saveOf(move.member, path);
  for (const copy of move.copies) plan.saveOf(copy, path);
  const via = to && leadsTo(to, move.owner) ? move.relation : undefined;
  writeForeignKey(save, { keyRelation: keyRelationOf(move.relation), to, via });
  guard(save, move.member.modId);
}

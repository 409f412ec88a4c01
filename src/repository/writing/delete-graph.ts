import { readMember } from "../../mapping/properties.js";
import type { EntityModel, RelationModel } from "../../relations/entity-model.js";
import type { EntityState } from "../../relations/entity-state.js";
import { hasEditedForeignKey, hasOtherOwner, owningSide } from "../../relations/membership.js";
import { heldEntity, isRepointed } from "../../relations/pointer.js";
import { knownTargets } from "../../relations/reread.js";
import { Result } from "../../relations/result.js";
import { isClaimedInDatabase, isClaimedInMemory, owningSidesTo, peersOf } from "./claims.js";
import { conflict, isRecordMissing, recordMissing } from "./guards.js";
import type { RecordWriter } from "./record-writer.js";

/** Deletes an entity and what it cascades to. Whoever holds a foreign key goes before its target. */
export async function deleteGraph(root: EntityState, writer: RecordWriter): Promise<void> {
  if (root.status !== "deleted") {
    const order = await deletionOrder(root, writer, new Map());
    const position = order.indexOf(root);
    for (const state of order.slice(0, position)) await deleteIfThere(state, writer);
    try {
      await writer.delete(root);
    } finally {
      // Once the root is gone, nothing else remembers the rest, should the call have to be repeated.
      if (isDeleted(root)) root.doomed = order.slice(position + 1);
    }
  }
  for (const state of root.doomed ?? []) await deleteIfThere(state, writer);
  root.doomed = undefined;
}

/** Deletes an entity that the user did not name, and that FileMaker's own cascade may have deleted already. */
export async function deleteDependent(state: EntityState, writer: RecordWriter): Promise<void> {
  await deleteGraph(state, writer).catch((error) => excuseMissing(error, state, writer));
}

async function deleteIfThere(state: EntityState, writer: RecordWriter): Promise<void> {
  if (!isDeleted(state)) await writer.delete(state).catch((error) => excuseMissing(error, state, writer));
}

function excuseMissing(error: unknown, state: EntityState, writer: RecordWriter): void {
  if (!isRecordMissing(error)) throw error;
  writer.noteDeleted(state);
}

function isDeleted(state: EntityState): boolean {
  return state.status === "deleted";
}

/** Reads the relations afresh, since children change without their parent's mod-id changing. */
async function deletionOrder(
  state: EntityState,
  writer: RecordWriter,
  seen: Map<EntityModel, Set<number>>,
): Promise<EntityState[]> {
  const { model, recordId } = state;
  const isRoot = seen.size === 0;
  if (seen.get(model)?.has(recordId)) return [];
  seen.set(model, (seen.get(model) ?? new Set<number>()).add(recordId));
  const cascading = model.relations.filter(({ metadata: { cascade } }) => cascade.delete || cascade.orphans);
  if (cascading.length === 0) return [state];

  const { client } = writer.context;
  const { signal } = writer.options;
  const record = await writer.current(state);
  if (!record && isRoot) throw recordMissing(state);
  if (!record) return [state];
  // A conflict must show before the first child is gone.
  const expected = writer.expectedModId(state);
  if (expected !== undefined && expected !== record.modId) throw conflict(state, expected, record.modId);

  const result = new Result({ ...state.context, client });
  const before: EntityState[] = [];
  const after: EntityState[] = [];
  for (const relation of cascading) {
    const references = result.link(relation, record, knownTargets(state, relation)).references ?? [];
    await relation.load(references, { signal });
    for (const { target } of references) {
      if (!target || hasMoved(target, relation, state)) continue;
      if (await wasGivenUp(target, relation, state, writer)) continue;
      const order = relation.metadata.foreignKey === undefined ? before : after;
      for (const doomed of await deletionOrder(target, writer, seen)) order.push(doomed);
    }
  }
  return [...before, state, ...after];
}

/** A child that was taken out of the relation is spared, even where that is not saved yet. An orphan is not. */
function hasMoved(child: EntityState, relation: RelationModel, parent: EntityState): boolean {
  if (hasEditedForeignKey(child, relation)) return true;
  const side = owningSide(relation);
  if (!side || !isRepointed(child, side)) return false;
  const isCleared = readMember(child.entity, side.metadata) === null;
  return isCleared ? !relation.metadata.cascade.orphans : hasOtherOwner(child, side, parent);
}

/** So is the former target of a to-one that the parent itself has pointed elsewhere. */
async function wasGivenUp(
  target: EntityState,
  relation: RelationModel,
  parent: EntityState,
  writer: RecordWriter,
): Promise<boolean> {
  const { metadata } = relation;
  if (metadata.toMany || !isRepointed(parent, relation)) return false;
  if (heldEntity(readMember(parent.entity, metadata))?.isSameRecord(target)) return false;
  if (!metadata.cascade.orphans) return true;
  if (metadata.foreignKey === undefined) return isClaimedInMemory(target, [relation], peersOf(parent));
  const sides = owningSidesTo(target, parent);
  return (
    isClaimedInMemory(target, sides, peersOf(parent)) || isClaimedInDatabase(target, sides, writer, parent)
  );
}

import type { FileMakerRecord } from "../client/port.js";
import { readMember, writeMember } from "../mapping/properties.js";
import type { RelationModel } from "./entity-model.js";
import { type EntityState, stateOf } from "./entity-state.js";
import { LazyCollection } from "./lazy-collection.js";
import type { Link } from "./link.js";
import { discardEdits, membersOf, setLink } from "./membership.js";
import { heldEntity, isRepointed } from "./pointer.js";
import { populate } from "./populate.js";
import { linkOf, toOneValue } from "./proxy.js";
import { attach, Result } from "./result.js";

/** What becomes of the edits that are not saved yet. */
export type Edits = "keep" | "discard";

/** Brings an entity up to date with its own record. Relations that were loaded stay loaded. */
export async function reread(
  state: EntityState,
  record: FileMakerRecord,
  edits: Edits,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { model, context } = state;
  const result = new Result(context);
  // Whatever can fail comes before the first change to the entity.
  const links = model.relations.map((relation) =>
    result.link(relation, record, knownTargets(state, relation)),
  );
  const baseline = { record, overrides: undefined };
  let edited = model.mapping.rehydrate(
    state.entity,
    edits === "keep" ? state.baseline : undefined,
    baseline,
    context.client,
  );
  state.baseline = baseline;

  const toLoad: Promise<unknown>[] = [];
  for (const link of links) {
    const { relation } = link;
    state.links[relation.index]?.learn(link.references);
    if (relation.metadata.toMany) {
      if (replaceRows(state, link, edits))
        toLoad.push(relation.load(membersOf(state, relation) ?? [], { signal }));
    } else if (edits === "keep" && isRepointed(state, relation)) {
      edited ||= relation.metadata.foreignKey !== undefined;
      setLink(state, relation, link);
    } else if (replaceTarget(state, link)) {
      toLoad.push(populate([state], new Map([[relation, new Map()]]), signal));
    }
  }
  // An edit that stays was made without seeing a newer version, so that version must still conflict with it.
  if (!edited) state.modId = record.modId;
  state.partial = false;
  state.stale = false;
  if (edits === "discard") {
    state.doomed = undefined;
    if (!state.unfinished?.isInsert) state.unfinished = undefined;
  }
  context.identityMap?.add(state, context.retains);
  await Promise.all(toLoad);
}

/** The targets that the user may hold, and which must therefore stay the same objects. */
export function knownTargets(state: EntityState, relation: RelationModel): EntityState[] {
  const stored = state.links[relation.index]?.references?.map((reference) => reference.target) ?? [];
  const edits = state.edits?.get(relation);
  const edited = edits ? [...edits.added, ...edits.removed] : [];
  return [state, ...edited, ...stored, heldEntity(readMember(state.entity, relation.metadata))].filter(
    (target): target is EntityState => target?.status === "managed" && target.model === relation.target,
  );
}

/** Says whether the collection was loaded, and must be again. */
function replaceRows(state: EntityState, link: Link, edits: Edits): boolean {
  const { relation } = link;
  const before = state.links[relation.index];
  const members = membersOf(state, relation);
  const wasLoaded = members?.every((member) => member.target) && (members.length > 0 || before?.opened);
  link.opened ||= before?.opened ?? false;
  if (edits === "keep") {
    state.links[relation.index] = link;
  } else {
    discardEdits(state, relation);
    const isOwn = LazyCollection.ownerOf(readMember(state.entity, relation.metadata), relation) === state;
    if (isOwn) state.links[relation.index] = link;
    else attach(state, link);
  }
  return wasLoaded ?? false;
}

/** Says whether the property held a loaded target, and must be given one again. */
function replaceTarget(state: EntityState, link: Link): boolean {
  const { relation } = link;
  const value = readMember(state.entity, relation.metadata);
  const shown = linkOf(value);
  const [before, after] = [shown?.references?.[0], link.references?.[0]];
  const isSame = before && after && before.key === after.key && before.recordId === after.recordId;
  const isCurrent = shown && shown === state.links[relation.index] && !shown.inDoubt && shown.target !== null;
  if (isCurrent && isSame && !link.opened) return false;

  setLink(state, relation, link);
  writeMember(state.entity, relation.metadata, toOneValue(link));
  return stateOf(value) !== undefined || (shown?.opened ?? false);
}

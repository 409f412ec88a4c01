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
type Edits = "keep" | "discard";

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
  const keepsFieldEdits = model.mapping.rehydrate(
    state.entity,
    edits === "keep" ? state.baseline : undefined,
    baseline,
    context.client,
  );
  state.baseline = baseline;

  const { keepsForeignKey, reloads } = replaceLinks(state, links, edits, signal);
  // An edit that stays was made without seeing a newer version, so that version must still conflict with it.
  if (!keepsFieldEdits && !keepsForeignKey) state.modId = record.modId;
  state.partial = false;
  state.stale = false;
  if (edits === "discard") {
    state.doomed = undefined;
    if (!state.unfinished?.isInsert) state.unfinished = undefined;
  }
  context.identityMap?.add(state, context.retains);
  await Promise.all(reloads);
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

/** Gives each relation its new link, and starts to load again those that were loaded. */
function replaceLinks(
  state: EntityState,
  links: readonly Link[],
  edits: Edits,
  signal: AbortSignal | undefined,
): { keepsForeignKey: boolean; reloads: Promise<void>[] } {
  let keepsForeignKey = false;
  const reloads: Promise<void>[] = [];
  for (const link of links) {
    const { relation } = link;
    state.links[relation.index]?.learn(link.references);
    if (relation.metadata.toMany) {
      const wasLoaded = showsLoadedMembers(state, relation);
      replaceRows(state, link, edits);
      if (wasLoaded) reloads.push(relation.load(membersOf(state, relation) ?? [], { signal }));
    } else if (edits === "keep" && isRepointed(state, relation)) {
      keepsForeignKey ||= relation.metadata.foreignKey !== undefined;
      setLink(state, relation, link);
    } else if (!showsSameTarget(state, link)) {
      const wasLoaded = showsLoadedTarget(state, relation);
      setLink(state, relation, link);
      writeMember(state.entity, relation.metadata, toOneValue(link));
      if (wasLoaded) reloads.push(populate([state], new Map([[relation, new Map()]]), signal));
    }
  }
  return { keepsForeignKey, reloads };
}

function replaceRows(state: EntityState, link: Link, edits: Edits): void {
  const { relation } = link;
  link.opened ||= state.links[relation.index]?.opened ?? false;
  if (edits === "keep") {
    state.links[relation.index] = link;
  } else {
    discardEdits(state, relation);
    const isOwn = LazyCollection.ownerOf(readMember(state.entity, relation.metadata), relation) === state;
    if (isOwn) state.links[relation.index] = link;
    else attach(state, link);
  }
}

/** An empty collection counts only where the user has asked for it. */
function showsLoadedMembers(state: EntityState, relation: RelationModel): boolean {
  const members = membersOf(state, relation);
  if (!members?.every((member) => member.target)) return false;
  return members.length > 0 || (state.links[relation.index]?.opened ?? false);
}

function showsLoadedTarget(state: EntityState, relation: RelationModel): boolean {
  const value = readMember(state.entity, relation.metadata);
  return stateOf(value) !== undefined || (linkOf(value)?.opened ?? false);
}

/** Whether the proxy in a lazy to-one still stands for what `link` points at, and so can stay. */
function showsSameTarget(state: EntityState, link: Link): boolean {
  const { metadata, index } = link.relation;
  const shown = linkOf(readMember(state.entity, metadata));
  if (metadata.eager || !shown || shown !== state.links[index]) return false;
  if (shown.inDoubt || shown.target === null) return false;
  const [before, after] = [shown.references?.[0], link.references?.[0]];
  return before !== undefined && before.key === after?.key && before.recordId === after.recordId;
}

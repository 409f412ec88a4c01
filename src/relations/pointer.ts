import { MapperError } from "../errors/index.js";
import { refusal } from "../mapping/extractor.js";
import { isObject, kindOf, readMember } from "../mapping/properties.js";
import type { RelationModel } from "./entity-model.js";
import { EntityState, stateOf } from "./entity-state.js";
import type { Key } from "./key.js";
import { linkOf } from "./proxy.js";
import type { Reference } from "./reference.js";

/** What a to-one property points at: an entity, a key that is not loaded, or nothing. */
export type Pointer = EntityState | Reference | null;

/** The entity that a value is or stands for, where it is at hand. Sends no request. */
export function heldEntity(value: unknown): EntityState | undefined {
  const link = linkOf(value);
  return (link ? link.references?.[0]?.held() : stateOf(value)) ?? undefined;
}

/** The state of an entity that the user gave to a relation of `owner`. A new object is taken on here. */
export function asTarget(value: unknown, owner: EntityState, relation: RelationModel): EntityState {
  const { target } = relation;
  const wrong = (given: string): Error =>
    refuse(owner, relation, `It takes an entity of ${target.mapping.name}, and was given ${given}.`);
  const isProxy = linkOf(value) !== undefined;
  if (!isObject(value) || (!isProxy && typeof value.then === "function")) throw wrong(kindOf(value));
  const state = isProxy ? heldEntity(value) : (stateOf(value) ?? target.enlist(value, owner.context));
  if (!state) throw wrong("a relation that must be awaited first");
  if (state.model === target) return state;
  throw wrong(state.model.mapping.name === target.mapping.name ? "one of another mapper" : state.label);
}

/** What a to-one property now points at, or `undefined` where that is what the database has. */
export function changedPointer(owner: EntityState, relation: RelationModel): Pointer | undefined {
  if (relation.metadata.readOnly) return undefined;
  const value = readMember(owner.entity, relation.metadata);
  const stored = owner.links[relation.index];
  if (stored ? linkOf(value) === stored && !stored.inDoubt : value === undefined) return undefined;
  if (value === undefined) throw refuse(owner, relation, "It is undefined. Assign null to clear it.");

  const pointer = pointerIn(value, owner, relation);
  if (!stored?.references || stored.inDoubt) return pointer;
  const [before] = stored.references;
  if (!before || !pointer) return before || pointer ? pointer : undefined;
  const same = pointer instanceof EntityState ? before.pointsAt(pointer) : before.key === pointer.key;
  return same ? undefined : pointer;
}

/** Whether a to-one property holds an unsaved edit, even one that cannot be saved. */
export function isRepointed(owner: EntityState, relation: RelationModel): boolean {
  try {
    return changedPointer(owner, relation) !== undefined;
  } catch (error) {
    if (error instanceof MapperError) return true;
    throw error;
  }
}

/** The field in which an owning side keeps its target's key. */
export function foreignKeyOf({ key, metadata }: RelationModel): Key {
  return key.in(metadata.foreignKey as string);
}

/** The text by which a foreign key names an entity; `""` where the entity has no key. */
export function foreignKeyText(target: EntityState, { key, metadata }: RelationModel): string {
  if (!target.baseline) return "";
  const isRecordId = metadata.targetKey !== undefined && metadata.targetKey !== metadata.targetField;
  return isRecordId ? String(target.recordId) : key.of(target.baseline.record);
}

/** The error for a relation's value that cannot be saved. */
export function refuse(owner: EntityState, relation: RelationModel, message: string): Error {
  return refusal("save", owner.model.mapping.name, [{ property: relation.property, message }]);
}

function pointerIn(value: unknown, owner: EntityState, relation: RelationModel): Pointer {
  const link = linkOf(value);
  if (value === null || link?.references?.length === 0) return null;
  const reference = link?.references?.[0];
  // An owning side needs only the key, so the target stays unloaded.
  const keyIsEnough = relation.metadata.foreignKey !== undefined && link?.relation.key === relation.key;
  if (reference?.key && keyIsEnough && !reference.target) return reference;
  return asTarget(value, owner, relation);
}

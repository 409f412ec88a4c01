import { readMember } from "../mapping/properties.js";
import type { Related } from "../mapping/serializer.js";
import type { Json } from "../values/field-type.js";
import type { RelationModel } from "./entity-model.js";
import { stateOf } from "./entity-state.js";
import { LazyCollection } from "./lazy-collection.js";
import { membersOf } from "./membership.js";
import { linkOf } from "./proxy.js";

/** The targets in the value of a relation's property, as serialisation wants them. Sends no request. */
export function relatedIn(value: unknown, relation: RelationModel): Related[] | undefined {
  const owner = LazyCollection.ownerOf(value, relation);
  const link = owner ? owner.links[relation.index] : linkOf(value);
  if (!link)
    return [value].flat().map((entity) => ({ key: keyOf(entity, relation), entity: Object(entity) }));

  const references = owner
    ? membersOf(owner, relation)
    : link.references?.filter(({ target }) => target !== null);
  const expand = link.opened && references?.every(({ target }) => target);
  return references?.map(({ key, target }) => ({
    key: link.relation.key.json(key),
    // An unsaved member has no key to stand for it.
    entity: expand || target?.isUnsaved ? target?.entity : undefined,
  }));
}

function keyOf(entity: unknown, { key, metadata }: RelationModel): Json {
  const record = stateOf(entity)?.baseline?.record;
  if (record) return key.json(key.of(record));
  const value = metadata.targetField && readMember(Object(entity), metadata.targetField);
  return key.type && value !== undefined ? key.type.toJson(value) : null;
}

import { readMember } from "../../mapping/properties.js";
import { pages } from "../../query/paging.js";
import type { RelationModel } from "../../relations/entity-model.js";
import type { EntityState } from "../../relations/entity-state.js";
import { foreignKeyOf, foreignKeyText, heldEntity } from "../../relations/pointer.js";
import type { RecordWriter } from "./record-writer.js";

/** The relations through which entities like `owner` can hold the foreign key of `target`. */
export function owningSidesTo(target: EntityState, owner: EntityState): RelationModel[] {
  return owner.model.relations.filter(
    (relation) => relation.target === target.model && relation.metadata.foreignKey !== undefined,
  );
}

/** The entities like `owner` that its call or scope holds. */
export function peersOf(owner: EntityState): EntityState[] {
  return owner.context.identityMap?.all(owner.model) ?? [];
}

/** A swap is saved one owner at a time, and the other one's claim is still only in memory. */
export function isClaimedInMemory(
  target: EntityState,
  relations: readonly RelationModel[],
  candidates: readonly EntityState[],
): boolean {
  return relations.some(({ owner, metadata }) =>
    candidates.some(
      ({ model, entity }) =>
        model === owner && heldEntity(readMember(entity, metadata))?.isSameRecord(target),
    ),
  );
}

/** Whether a stored record, other than that of `except`, points at `target` through one of the owning sides. */
export async function isClaimedInDatabase(
  target: EntityState,
  sides: readonly RelationModel[],
  { context: { client }, options: { signal } }: RecordWriter,
  except?: EntityState,
): Promise<boolean> {
  for (const side of sides) {
    const key = foreignKeyText(target, side);
    if (key === "") continue;
    const field = foreignKeyOf(side);
    const query = { requests: [{ conditions: [field.condition(key)] }], limit: Infinity, signal };
    for await (const { records } of pages(client, side.owner.mapping.layout, query, side.owner.pageSize)) {
      if (records.some((record) => record.recordId !== except?.recordId && field.of(record) === key))
        return true;
    }
  }
  return false;
}

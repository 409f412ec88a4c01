import type { FileMakerRecord } from "../../client/port.js";
import { writeMember } from "../../mapping/properties.js";
import { pages } from "../../query/paging.js";
import type { LinkEnds, RelationModel } from "../../relations/entity-model.js";
import type { Context, EntityState } from "../../relations/entity-state.js";
import { noteMembership } from "../../relations/membership.js";
import { foreignKeyOf } from "../../relations/pointer.js";
import { Result } from "../../relations/result.js";
import { deleteDependent } from "./delete-graph.js";
import { RecordEdit, requireKey } from "./record-edit.js";
import type { RecordWriter } from "./record-writer.js";

/** An unsaved link entity between the two ends of a many-to-many. */
export function newLinkRecord(
  owner: EntityState,
  relation: RelationModel,
  member: EntityState,
  context: Context,
): EntityState {
  const { toOwner, toTarget } = relation.linkEnds as LinkEnds;
  const model = toOwner.owner;
  const state = model.enlist(model.shape.blank(), context);
  writeMember(state.entity, toOwner.metadata, owner.entity);
  writeMember(state.entity, toTarget.metadata, member.entity);
  return state;
}

/** Adds and deletes link records. It looks before it writes, so that a repeated call makes no duplicates. */
export async function saveLinkRecords(
  owner: EntityState,
  relation: RelationModel,
  moves: readonly { readonly member: EntityState; readonly joins: boolean }[],
  writer: RecordWriter,
): Promise<void> {
  const { toOwner, toTarget } = relation.linkEnds as LinkEnds;
  const keyed = moves.map((move) => ({ ...move, key: requireKey(move.member, toTarget, owner) }));
  const existing = await findLinkRecords(
    owner,
    relation,
    keyed.map(({ key }) => key),
    writer,
  );
  const result = new Result({ ...owner.context, client: writer.context.client });

  for (const { member, joins, key } of keyed) {
    const records = existing.get(key) ?? [];
    if (!joins) {
      for (const record of records) await deleteDependent(result.entity(toOwner.owner, record), writer);
    } else if (records.length === 0) {
      const link = newLinkRecord(owner, relation, member, writer.context);
      const { record } = await writer.write(new RecordEdit(link));
      // Only a collection of link entities can show this one to the user.
      if (toOwner.inverse ?? toTarget.inverse) await writer.readBack(link, record);
    }
    noteMembership(owner, relation, member, joins);
    if (relation.inverse) noteMembership(member, relation.inverse, owner, joins);
  }
}

/** The link records between an owner and some targets, by the target's exact key. */
async function findLinkRecords(
  owner: EntityState,
  relation: RelationModel,
  keys: readonly string[],
  { context: { client }, options: { signal } }: RecordWriter,
): Promise<Map<string, FileMakerRecord[]>> {
  const { toOwner, toTarget } = relation.linkEnds as LinkEnds;
  const { mapping, portals, pageSize } = toOwner.owner;
  const ownerKey = requireKey(owner, toOwner, owner);
  const ownerField = foreignKeyOf(toOwner);
  const targetField = foreignKeyOf(toTarget);
  const found = new Map<string, FileMakerRecord[]>();
  for (let start = 0; start < keys.length; start += relation.batchSize) {
    const requests = keys
      .slice(start, start + relation.batchSize)
      .map((key) => ({ conditions: [ownerField.condition(ownerKey), targetField.condition(key)] }));
    const query = { requests, portals, signal, limit: Infinity };
    for await (const page of pages(client, mapping.layout, query, pageSize)) {
      for (const record of page.records.filter((candidate) => ownerField.of(candidate) === ownerKey)) {
        const key = targetField.of(record);
        found.set(key, [...(found.get(key) ?? []), record]);
      }
    }
  }
  return found;
}

import type { FileMakerRecord } from "../client/port.js";
import { ambiguousKey } from "../entities/ambiguous-key.js";
import type { RelationModel } from "../entities/model.js";
import type { Mention } from "./mentions.js";
import { findByKeys, getRecords, type Reader } from "./records.js";

/**
 * The records that a relation's mentions stand for, or the error of a key that leads to several. A mention whose
 * record has vanished is left out.
 *
 * @param needsOwnRecord whether only the record with the mention's id will do
 */
export async function findTargetRecords<M extends Mention>(
  relation: RelationModel,
  mentions: readonly M[],
  reader: Reader,
  needsOwnRecord: (mention: M) => boolean = () => false,
): Promise<Map<M, FileMakerRecord | Error>> {
  const { key, target, label } = relation;
  const byKey = await findByKeys(
    target,
    key,
    mentions.map((mention) => mention.key),
    reader,
  );
  const named = new Set(mentions.map((mention) => `${mention.recordId} ${mention.key}`));
  const found = new Map<M, FileMakerRecord | Error>();
  const open: M[] = [];
  for (const mention of mentions) {
    const candidates = byKey.get(mention.key) ?? [];
    const [only] = candidates.length === 1 ? candidates : [];
    const exact = candidates.find(({ recordId }) => recordId === mention.recordId);
    // The key identifies, and may do so alone: the record was made anew, or the portal is on a join table.
    const isFree = only && !needsOwnRecord(mention) && !named.has(`${only.recordId} ${mention.key}`);
    const record = exact ?? (isFree || mention.recordId === undefined ? only : undefined);
    if (record) found.set(mention, record);
    else if (mention.recordId !== undefined) open.push(mention);
    else if (candidates.length > 1)
      found.set(mention, ambiguousKey(`load ${label}`, target, key, mention.key, candidates));
  }

  // Some keys cannot be searched for, an empty one above all. A portal's row has the record's id too.
  const byId = await getRecords(
    target,
    open.map(({ recordId }) => recordId as number),
    reader,
  );
  for (const mention of open) {
    const record = byId.get(mention.recordId as number);
    if (record && (mention.key === "" || key.of(record) === mention.key)) found.set(mention, record);
  }
  return found;
}

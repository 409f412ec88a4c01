import type { FileMakerRecord } from "../client/port.js";
import { pages } from "../query/paging.js";
import type { Cohort, Reference } from "./reference.js";

/** The records that a batch of references stand for. A reference whose record has vanished is left out. */
export async function findTargetRecords(
  cohort: Cohort,
  batch: readonly Reference[],
  signal: AbortSignal | undefined,
): Promise<Map<Reference, FileMakerRecord>> {
  const byKey = await findByKeys(cohort, batch, signal);
  const found = new Map<Reference, FileMakerRecord>();
  await Promise.all(
    batch.map(async (reference) => {
      const record =
        choose(reference, byKey.get(reference.key) ?? [], batch) ??
        (await getByRecordId(cohort, reference, signal));
      if (record) found.set(reference, record);
    }),
  );
  return found;
}

/** The records that have exactly the references' keys. FileMaker may find more. */
async function findByKeys(
  { context: { client }, relation: { key, target, batchSize } }: Cohort,
  batch: readonly Reference[],
  signal: AbortSignal | undefined,
): Promise<Map<string, FileMakerRecord[]>> {
  const byKey = new Map<string, FileMakerRecord[]>();
  for (const reference of batch) if (reference.key !== "") byKey.set(reference.key, []);
  if (byKey.size === 0) return byKey;

  const requests = [...byKey.keys()].map((text) => ({ conditions: [key.condition(text)] }));
  const query = { requests, portals: target.portals, limit: Infinity, signal };
  for await (const page of pages(
    client,
    target.mapping.layout,
    query,
    Math.max(target.pageSize, batchSize),
  )) {
    for (const record of page.records) byKey.get(key.of(record))?.push(record);
  }
  return byKey;
}

/** Picks a reference's record from those that have its key. */
function choose(
  { key, recordId, cohort }: Reference,
  candidates: readonly FileMakerRecord[],
  batch: readonly Reference[],
): FileMakerRecord | undefined {
  const [first] = candidates;
  if (!first || recordId === undefined) return first;
  const exact = candidates.find((candidate) => candidate.recordId === recordId);
  if (exact || candidates.length > 1 || cohort.needsOwnLayout) return exact;
  // The key identifies, and may do so alone: the record was made anew, or the portal is on a join table.
  const isTaken = batch.some((other) => other.recordId === first.recordId && other.key === key);
  return isTaken ? undefined : first;
}

/** Some keys cannot be searched for, an empty one above all. A portal's row has the record's id too. */
async function getByRecordId(
  { context: { client }, relation: { key, target } }: Cohort,
  reference: Reference,
  signal: AbortSignal | undefined,
): Promise<FileMakerRecord | undefined> {
  if (reference.recordId === undefined) return undefined;
  const record = await client.get(target.mapping.layout, reference.recordId, {
    portals: target.portals,
    signal,
  });
  return record && (reference.key === "" || key.of(record) === reference.key) ? record : undefined;
}

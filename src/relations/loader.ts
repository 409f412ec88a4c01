import type { FileMakerRecord } from "../client/port.js";
import { TransportError } from "../errors/index.js";
import { pages } from "../query/paging.js";
import type { LoadOptions } from "./entity-model.js";
import type { Cohort, Reference } from "./reference.js";
import { Result } from "./result.js";

/** Loads references, `batchSize` keys a request. After a failure, the same references can be loaded again. */
export async function load(references: readonly Reference[], options: LoadOptions): Promise<void> {
  let open = references.filter((reference) => !settleFromMemory(reference));
  while (open.length > 0) {
    const idle = open.filter((reference) => !reference.loading);
    for (const group of groupsOf(idle)) start(group, options);

    const flights = [...new Set(open.map((reference) => reference.loading))];
    const failures = await Promise.all(
      flights.map((flight) => flight?.catch((error) => rethrowOwn(error, options))),
    );
    for (const failed of failures) {
      const reference = failed?.size ? open.find((candidate) => failed.has(candidate)) : undefined;
      if (reference) throw failed?.get(reference);
    }
    open = open.filter((reference) => !settleFromMemory(reference));
  }
}

function settleFromMemory(reference: Reference): boolean {
  const target = reference.held();
  if (target !== undefined) reference.settle(target);
  return target !== undefined;
}

/** Where the request of another call was aborted, this one goes on with a request of its own. */
function rethrowOwn(error: unknown, { signal }: LoadOptions): undefined {
  if (signal?.aborted || !(error instanceof TransportError && error.code === "aborted")) throw error;
}

/** References that one request can serve have the same context and the same kind of key. */
function groupsOf(references: readonly Reference[]): Reference[][] {
  const groups: Reference[][] = [];
  for (const reference of new Set(references)) {
    const { context, relation } = reference.cohort;
    const group = groups.find(
      ([first]) => first?.cohort.context === context && first.cohort.relation.key === relation.key,
    );
    if (group) group.push(reference);
    else groups.push([reference]);
  }
  return groups;
}

function start(references: readonly Reference[], { withNeighbours, signal }: LoadOptions): void {
  const last = references.at(-1) as Reference;
  const { batchSize } = last.cohort.relation;
  const byKey = new Map<string, Reference[]>();
  const add = (reference: Reference): void => {
    const sharing = byKey.get(reference.key) ?? [];
    if (!sharing.includes(reference)) byKey.set(reference.key, [...sharing, reference]);
  };
  references.forEach(add);
  for (const neighbour of withNeighbours ? last.cohort.around(last) : []) {
    if (byKey.size % batchSize === 0) break;
    if (neighbour.key !== "" && !neighbour.loading && !settleFromMemory(neighbour)) add(neighbour);
  }

  const result = new Result(last.cohort.context);
  const keyed = [...byKey.values()];
  for (let offset = 0; offset < keyed.length; offset += batchSize) {
    const batch = keyed.slice(offset, offset + batchSize).flat();
    const flight = loadBatch(last.cohort, batch, result, signal).finally(() => {
      for (const reference of batch) reference.loading = undefined;
    });
    for (const reference of batch) reference.loading = flight;
  }
}

/** A target that cannot be built fails those who ask for it, and not its neighbours. */
async function loadBatch(
  cohort: Cohort,
  batch: readonly Reference[],
  result: Result,
  signal: AbortSignal | undefined,
): Promise<ReadonlyMap<Reference, unknown>> {
  const { target } = cohort.relation;
  const records = await findRecords(cohort, batch, signal).catch(async (error) => {
    throw (await target.mapping.explain?.(error, cohort.context.client)) ?? error;
  });
  const failures = new Map<Reference, unknown>();
  for (const reference of batch) {
    const record = records.get(reference);
    try {
      reference.settle(record ? result.entity(target, record) : null);
    } catch (error) {
      reference.cohort.leave(reference);
      failures.set(reference, error);
    }
  }
  return failures;
}

async function findRecords(
  { context: { client }, relation: { key, target, batchSize } }: Cohort,
  batch: readonly Reference[],
  signal: AbortSignal | undefined,
): Promise<Map<Reference, FileMakerRecord>> {
  const { layout } = target.mapping;
  const options = { portals: target.portals, signal };
  const candidates = new Map(
    batch.filter(({ key }) => key !== "").map(({ key }) => [key, [] as FileMakerRecord[]]),
  );
  const requests = [...candidates.keys()].map((text) => ({ conditions: [key.condition(text)] }));
  const query = { ...options, requests, limit: Infinity };
  for await (const page of requests.length > 0
    ? pages(client, layout, query, Math.max(target.pageSize, batchSize))
    : []) {
    for (const record of page.records) candidates.get(key.of(record))?.push(record);
  }

  const found = new Map<Reference, FileMakerRecord>();
  await Promise.all(
    batch.map(async (reference) => {
      const sharing = candidates.get(reference.key) ?? [];
      const { recordId } = reference;
      let record = sharing.find((candidate) => recordId === undefined || candidate.recordId === recordId);
      if (!record && sharing.length === 1 && !reference.cohort.needsOwnLayout) {
        // The key identifies, and may do so alone: the record was made anew, or the portal is on a join table.
        record = sharing.find(
          (candidate) =>
            !batch.some((other) => other.recordId === candidate.recordId && other.key === reference.key),
        );
      }
      if (!record && recordId !== undefined) {
        // Some keys cannot be searched for, an empty one above all. The portal's row has the record's id too.
        const direct = await client.get(layout, recordId, options);
        if (direct && (reference.key === "" || key.of(direct) === reference.key)) record = direct;
      }
      if (record) found.set(reference, record);
    }),
  );
  return found;
}

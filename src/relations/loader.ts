import { TransportError } from "../errors/index.js";
import type { LoadOptions } from "./entity-model.js";
import type { Cohort, Reference } from "./reference.js";
import { Result } from "./result.js";
import { findTargetRecords } from "./target-records.js";

/** Loads references, `batchSize` keys a request. After a failure, the same references can be loaded again. */
export async function load(references: readonly Reference[], options: LoadOptions): Promise<void> {
  let open = references.filter((reference) => !settleFromMemory(reference));
  while (open.length > 0) {
    const idle = open.filter((reference) => !reference.loading);
    for (const group of groupsOf(idle)) startRequests(group, options);
    await awaitRequests(open, options);
    open = open.filter((reference) => !settleFromMemory(reference));
  }
}

function settleFromMemory(reference: Reference): boolean {
  const target = reference.held();
  if (target !== undefined) reference.settle(target);
  return target !== undefined;
}

/** Waits for the requests that serve some references, whoever started them, and throws what concerns these. */
async function awaitRequests(references: readonly Reference[], { signal }: LoadOptions): Promise<void> {
  // Where the request of another call was aborted, this one goes on with a request of its own.
  const excuseOthersAbort = (error: unknown): undefined => {
    if (signal?.aborted || !(error instanceof TransportError && error.code === "aborted")) throw error;
  };
  const requests = [...new Set(references.map((reference) => reference.loading))];
  for (const failures of await Promise.all(requests.map((request) => request?.catch(excuseOthersAbort)))) {
    if (!failures?.size) continue;
    const failed = references.find((reference) => failures.has(reference));
    if (failed) throw failures.get(failed);
  }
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

function startRequests(group: readonly Reference[], { withNeighbours = false, signal }: LoadOptions): void {
  const { cohort } = group.at(-1) as Reference;
  const result = new Result(cohort.context);
  for (const batch of batchesOf(group, withNeighbours)) {
    const request = loadBatch(cohort, batch, result, signal).finally(() => {
      for (const reference of batch) reference.loading = undefined;
    });
    for (const reference of batch) reference.loading = request;
  }
}

/** Cuts a group into batches of `batchSize` distinct keys. Neighbours fill what room the last one has. */
function batchesOf(group: readonly Reference[], withNeighbours: boolean): Reference[][] {
  const last = group.at(-1) as Reference;
  const { batchSize } = last.cohort.relation;
  const byKey = new Map<string, Reference[]>();
  const add = (reference: Reference): void => {
    const sharing = byKey.get(reference.key) ?? [];
    if (!sharing.includes(reference)) byKey.set(reference.key, [...sharing, reference]);
  };
  group.forEach(add);
  for (const neighbour of withNeighbours ? last.cohort.around(last) : []) {
    if (byKey.size % batchSize === 0) break;
    if (neighbour.key !== "" && !neighbour.loading && !settleFromMemory(neighbour)) add(neighbour);
  }

  const keyed = [...byKey.values()];
  const batches: Reference[][] = [];
  for (let start = 0; start < keyed.length; start += batchSize)
    batches.push(keyed.slice(start, start + batchSize).flat());
  return batches;
}

/** A target that cannot be built fails those who ask for it, and not its neighbours. */
async function loadBatch(
  cohort: Cohort,
  batch: readonly Reference[],
  result: Result,
  signal: AbortSignal | undefined,
): Promise<ReadonlyMap<Reference, unknown>> {
  const { target } = cohort.relation;
  const records = await findTargetRecords(cohort, batch, signal).catch(async (error) => {
    throw await target.mapping.explain(error, cohort.context.client);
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

import type { FileMakerRecord } from "../client/port.js";
import { Key } from "../entities/key.js";
import { livesInPortal } from "../entities/model.js";
import type { EntityState } from "../entities/state.js";
import { findByKeys, type Reader } from "../relations/records.js";
import { groupBy } from "./group-by.js";

/** For each insert of unknown outcome, what to do should its record turn up. */
const completions = new WeakMap<EntityState, (record: FileMakerRecord) => void>();

export function markInDoubt(state: EntityState, complete: (record: FileMakerRecord) => void): void {
  state.status = "in-doubt";
  if (state.generated) completions.set(state, complete);
}

/** Makes stored entities of those whose earlier insert got no answer, but did make a record. */
export async function lookForInserts(states: readonly EntityState[], reader: Reader): Promise<void> {
  for (const [state, record] of await findByGeneratedKeys(states, reader)) {
    completions.get(state)?.(record);
    completions.delete(state);
  }
}

/** The records that have the values which the mapper generated for new entities. */
export async function findByGeneratedKeys(
  states: readonly EntityState[],
  reader: Reader,
): Promise<Map<EntityState, FileMakerRecord>> {
  const found = new Map<EntityState, FileMakerRecord>();
  const searchable = states.filter(({ generated, model }) => generated && !livesInPortal(model));
  for (const [model, group] of groupBy(searchable, (state) => state.model)) {
    const key = new Key(group[0]?.generated?.field ?? "", undefined, undefined);
    const texts = group.map(({ generated }) => generated?.text ?? "");
    const byKey = await findByKeys(model, key, texts, reader);
    for (const [index, state] of group.entries()) {
      const [record, another] = byKey.get(texts[index] as string) ?? [];
      if (record && !another) found.set(state, record);
    }
  }
  return found;
}

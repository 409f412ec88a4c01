import type { EntityModel } from "./entity-model.js";
import type { EntityState } from "./entity-state.js";
import type { Key } from "./key.js";

type Entry = EntityState | WeakRef<EntityState>;

/** Below this many entries, dead ones are not worth a sweep. */
const SMALLEST_SWEEP = 4096;

/** One object for each record. Entities are held weakly unless retained, and drop out when deleted. */
export class IdentityMap {
  /** By record id under each model, and by text under each key. */
  readonly #tables = new Map<EntityModel | Key, Map<number | string, Entry>>();
  #additions = 0;
  #sweepAt = SMALLEST_SWEEP;

  byRecordId(model: EntityModel, recordId: number): EntityState | undefined {
    return living(this.#tables.get(model)?.get(recordId));
  }

  byKey(key: Key, text: string): EntityState | undefined {
    const state = living(this.#tables.get(key)?.get(text));
    // A save may have changed the key since.
    return state?.baseline && key.of(state.baseline.record) === text ? state : undefined;
  }

  all(model: EntityModel): EntityState[] {
    return [...(this.#tables.get(model)?.values() ?? [])].flatMap((entry) => living(entry) ?? []);
  }

  /** Adds an entity, or indexes it again after its record changed. */
  add(state: EntityState, retain: boolean): void {
    const records = this.#table(state.model);
    const entry = retain || records.get(state.recordId) === state ? state : new WeakRef(state);
    records.set(state.recordId, entry);
    for (const key of state.model.keys) {
      const text = state.baseline ? key.of(state.baseline.record) : "";
      // Of records that share a key, FileMaker relates to the first.
      const rival = text === "" ? undefined : this.byKey(key, text);
      if (text !== "" && !(rival && rival.recordId < state.recordId)) this.#table(key).set(text, entry);
    }
    if (++this.#additions >= this.#sweepAt) this.#sweep();
  }

  #table(owner: EntityModel | Key): Map<number | string, Entry> {
    let table = this.#tables.get(owner);
    if (!table) {
      table = new Map();
      this.#tables.set(owner, table);
    }
    return table;
  }

  /** Waiting for as many additions as there are survivors keeps the cost of each addition constant. */
  #sweep(): void {
    let survivors = 0;
    for (const table of this.#tables.values()) {
      for (const [id, entry] of table) if (!living(entry)) table.delete(id);
      survivors = Math.max(survivors, table.size);
    }
    this.#additions = 0;
    this.#sweepAt = Math.max(SMALLEST_SWEEP, survivors);
  }
}

function living(entry: Entry | undefined): EntityState | undefined {
  const state = entry instanceof WeakRef ? entry.deref() : entry;
  return state?.status === "deleted" ? undefined : state;
}

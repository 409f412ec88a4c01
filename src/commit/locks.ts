import { unlessAborted } from "../client/http/waiting.js";
import type { EntityState } from "../entities/state.js";

/**
 * Keeps other saves, deletes and refreshes off the entities of one call. A call that must wait holds none, so two
 * never wait for each other.
 */
export class Locks {
  readonly #held = new Set<EntityState>();
  #done: Promise<void> | undefined;
  #resolve = (): void => {};

  /** Takes all the entities or, where another call has one, lets go of all and gives a promise for its end. */
  take(states: Iterable<EntityState>): Promise<void> | undefined {
    const wanted = [...states].filter((state) => !this.#held.has(state));
    const other = wanted.find((state) => state.busy)?.busy;
    if (other) {
      this.release();
      return other;
    }
    this.#done ??= new Promise((resolve) => {
      this.#resolve = resolve;
    });
    for (const state of wanted) {
      state.busy = this.#done;
      this.#held.add(state);
    }
    return undefined;
  }

  release(): void {
    for (const state of this.#held) state.busy = undefined;
    this.#held.clear();
    this.#done = undefined;
    this.#resolve();
  }
}

/** Runs work once no other call holds an entity. */
export async function exclusively(
  state: EntityState,
  signal: AbortSignal | undefined,
  work: () => Promise<void>,
): Promise<void> {
  const locks = new Locks();
  for (let other = locks.take([state]); other; other = locks.take([state]))
    await unlessAborted(other, signal);
  try {
    await work();
  } finally {
    locks.release();
  }
}

/** Data kept on someone else's object, out of sight of reflection, logging and comparison. */
export interface HiddenSlot<T> {
  get(holder: unknown): T | undefined;
  /** Each object can be given a value once. */
  set(holder: object, value: T): void;
  /** The object's value, which `make` gives where it has none yet. */
  ensure(holder: object, make: () => T): T;
}

class Carrier {
  constructor(holder: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this makes a subclass add its private field to `holder`
    return holder;
  }
}

/** Does the job of a `WeakMap`, without its cost to every garbage collection. */
export function hiddenSlot<T>(): HiddenSlot<T> {
  class Slot extends Carrier {
    readonly #value: T;

    constructor(holder: object, value: T) {
      super(holder);
      this.#value = value;
    }

    static get(holder: unknown): T | undefined {
      return typeof holder === "object" && holder !== null && #value in holder ? holder.#value : undefined;
    }
  }
  return {
    get: Slot.get,
    set: (holder, value) => void new Slot(holder, value),
    ensure: (holder, make) => Slot.get(holder) ?? (Slot.get(new Slot(holder, make())) as T),
  };
}

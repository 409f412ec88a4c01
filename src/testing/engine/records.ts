/** Records by id, in the order of creation. Ids count up from 1, so an array holds them in the least memory. */
export class Records<T> {
  readonly #slots: (T | undefined)[] = [undefined];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  get(id: number): T | undefined {
    return this.#slots[id];
  }

  has(id: number): boolean {
    return this.#slots[id] !== undefined;
  }

  values(): T[] {
    return this.#slots.filter((record) => record !== undefined);
  }

  /** Given no record, it removes the one with this id. */
  set(id: number, record: T | undefined): void {
    this.#size += Number(record !== undefined) - Number(this.has(id));
    this.#slots[id] = record;
  }
}

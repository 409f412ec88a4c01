/** Runs the work of each queue in turn, and different queues side by side. */
export class Queues {
  readonly #lastInLine = new Map<string, Promise<unknown>>();

  /** Work without a queue starts at once. It must not reject. */
  async run<T>(queue: string | undefined, work: () => Promise<T>): Promise<T> {
    if (queue === undefined) return work();
    const turn = (this.#lastInLine.get(queue) ?? Promise.resolve()).then(work);
    this.#lastInLine.set(queue, turn);
    const result = await turn;
    if (this.#lastInLine.get(queue) === turn) this.#lastInLine.delete(queue);
    return result;
  }
}

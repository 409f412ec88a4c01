import { UsageError } from "../errors/index.js";

/** Counts a client's running calls, so that closing can refuse new ones and wait for the rest. */
export class Lifetime {
  readonly #parent: Lifetime | undefined;
  #running = 0;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  /** A client that was derived from another passes that one's lifetime, and so ends with it. */
  constructor(parent?: Lifetime) {
    this.#parent = parent;
  }

  get running(): number {
    return this.#running;
  }

  /** Throws once this client, or one that it was derived from, is closed. */
  assertOpen(): void {
    this.#parent?.assertOpen();
    if (this.#closing) throw new UsageError("The client is closed. Make a new one.", { code: "closed" });
  }

  /** Runs one call of the client. */
  async run<T>(call: () => Promise<T>): Promise<T> {
    this.assertOpen();
    this.#count(1);
    try {
      return await call();
    } finally {
      this.#count(-1);
    }
  }

  /** Refuses new calls, waits for the running ones and then calls `release`, once. */
  close(release?: () => Promise<void>): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      if (this.#running === 0) resolve();
      else this.#onIdle = resolve;
    }).then(release);
    return this.#closing;
  }

  #count(change: number): void {
    this.#running += change;
    if (this.#running === 0) this.#onIdle?.();
    if (this.#parent) this.#parent.#count(change);
  }
}

import { Heartbeat } from "./heartbeat.js";
import { abortedUnsent, unlessAborted } from "./waiting.js";

const MOST_ENTRIES = 5000;

interface Run<T> {
  readonly result: Promise<T>;
  readonly starter: Heartbeat;
}

/** Lets calls that need the same thing at the same time, such as a login, wait for one request. */
export class SharedWork<T> {
  readonly #runs = new Map<string, Run<T>>();

  get isRunning(): boolean {
    return this.#runs.size > 0;
  }

  /**
   * Waits for the work under `key`, and calls `start` where none is under way, or where the runtime has dropped
   * it. The signal ends only this caller's wait.
   */
  async join(key: string, start: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (signal?.aborted) throw abortedUnsent(signal);
    const run = this.#runs.get(key) ?? this.#start(key, start);
    let waiter: Heartbeat | undefined;
    const result = new Promise<T>((resolve, reject) => {
      run.result.then(resolve, reject);
      waiter = new Heartbeat(() => {
        if (!run.starter.isSilent) return;
        waiter?.stop();
        this.#forget(key, run);
        resolve(this.join(key, start, signal));
      });
    });
    return unlessAborted(result, signal).finally(() => waiter?.stop());
  }

  /** Waits until what is under way has ended, in whatever way. */
  async settled(): Promise<void> {
    const nothing = (): Promise<T> => Promise.reject();
    await Promise.allSettled([...this.#runs.keys()].map((key) => this.join(key, nothing)));
  }

  #start(key: string, start: () => Promise<T>): Run<T> {
    const result = start().finally(() => {
      run.starter.stop();
      this.#forget(key, run);
    });
    const run = { result, starter: new Heartbeat() };
    this.#runs.set(key, run);
    return run;
  }

  #forget(key: string, run: Run<T>): void {
    if (this.#runs.get(key) === run) this.#runs.delete(key);
  }
}

/** Keeps what was loaded, dropping the oldest when it is full. Calls that miss it together share one load. */
export class SharedCache<T> {
  readonly #values = new Map<string, T>();
  readonly #loads = new SharedWork<T>();

  /** A value for which `isStale` holds is loaded again. */
  get(
    key: string,
    load: () => Promise<T>,
    signal?: AbortSignal,
    isStale?: (value: T) => boolean,
  ): T | Promise<T> {
    const value = this.#values.get(key);
    if (value !== undefined && !isStale?.(value)) return value;
    return this.#loads.join(key, async () => this.set(key, await load()), signal);
  }

  set(key: string, value: T): T {
    this.#values.set(key, value);
    const [oldest = ""] = this.#values.keys();
    if (this.#values.size > MOST_ENTRIES) this.#values.delete(oldest);
    return value;
  }

  delete(key: string): void {
    this.#values.delete(key);
  }
}

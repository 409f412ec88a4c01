const BEAT_MS = 500;

/** Whether this is Cloudflare's runtime. */
export const IS_WORKERD = "WebSocketPair" in globalThis;

/**
 * Shows that a call is still alive, to the other calls that wait for it.
 *
 * Cloudflare's workerd runs each web request apart, although all share one client. It ends a request that waits
 * with no timer or socket of its own, and it drops the unfinished work of a request that has ended, without
 * running any `finally`. A heartbeat is that timer, and it falls silent when its request is dropped. Other
 * runtimes drop nothing, and are spared the timer.
 */
export class Heartbeat {
  readonly #timer: NodeJS.Timeout | undefined;
  #last = 0;

  /** `check` may look at other heartbeats. It skips a late beat, since a blocked process makes them all late. */
  constructor(check?: () => void) {
    if (!IS_WORKERD) return;
    this.#last = performance.now();
    this.#timer = setInterval(() => {
      const previous = this.#last;
      this.#last = performance.now();
      if (this.#last - previous < 2 * BEAT_MS) check?.();
    }, BEAT_MS);
  }

  /** To be asked only within another heartbeat's `check`. */
  get isSilent(): boolean {
    return performance.now() - this.#last > 4 * BEAT_MS;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}

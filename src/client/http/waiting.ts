import { TransportError } from "../../errors/index.js";
import { checkSignal } from "../arguments.js";

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when the signal aborts, and gives a function that stops listening. A signal gets one real
 * listener however many calls share it, because Node warns of a leak from the eleventh.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  checkSignal(signal);
  const all = listeners.get(signal) ?? new Set();
  if (!listeners.has(signal)) {
    listeners.set(signal, all);
    signal.addEventListener("abort", () => {
      for (const each of all) each();
    });
  }
  all.add(listener);
  return () => all.delete(listener);
}

/** The error for a call that was aborted while no request of its own was under way. */
export function abortedUnsent(signal: AbortSignal): TransportError {
  return new TransportError("The call was aborted. FileMaker did not act on it.", {
    code: "aborted",
    outcome: "not-sent",
    cause: signal.reason,
  });
}

/** Waits for `work`, but no longer than until the signal aborts. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortedUnsent(signal));
    work.then(resolve, reject).finally(onAbort(signal, abort));
    if (signal.aborted) abort();
  });
}

/** Waits for `work`, but rejects with `late()` after `ms`. The work itself goes on. */
export function within<T>(work: PromiseLike<T> | T, ms: number, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(late()), ms);
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** Sleeps, and leaves no timer behind when it is aborted. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout;
  const elapsed = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  return unlessAborted(elapsed, signal).finally(() => clearTimeout(timer));
}

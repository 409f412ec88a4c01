let last = 0;

/**
 * A number greater than all before it. A read notes one before it starts and a write after it ends, which tells
 * whether the read can have missed the write.
 */
export function tick(): number {
  return ++last;
}

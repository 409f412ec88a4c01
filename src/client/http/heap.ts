let heapBytes: number | undefined;

/** The most that the heap may grow to, or `Infinity` on a runtime that does not tell. */
export function heapLimit(): number {
  try {
    heapBytes ??= process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit || Infinity;
  } catch {
    heapBytes = Infinity;
  }
  return heapBytes;
}

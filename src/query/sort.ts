import type { SortField } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { entriesOf } from "./input.js";
import type { QuerySubject } from "./query-subject.js";

/** Turns the option `orderBy` into the levels of a sort, the most significant first. */
export function compileSort(subject: QuerySubject, orderBy: unknown): SortField[] {
  if (orderBy === undefined) return [];
  const levels = entriesOf(orderBy, "orderBy", "invalid-sort");
  return levels.map(([key, direction]) => {
    const { field } = subject.property(key);
    if (direction !== "asc" && direction !== "desc") {
      throw new QueryError(`The direction of "${key}" in orderBy must be "asc" or "desc".`, {
        code: "invalid-sort",
      });
    }
    if (levels.length > 1 && /^(?:0|[1-9]\d*)$/.test(key)) {
      throw new QueryError(
        `JavaScript moves the key "${key}" to the front of orderBy, so its place in the sort is lost. Sort by it alone.`,
        { code: "invalid-sort" },
      );
    }
    return { field, direction };
  });
}

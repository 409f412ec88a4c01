import type { FindRequest } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { describeType, expected } from "../values/define-type.js";
import { InvalidValue } from "../values/field-type.js";
import { and, type DecisionList, not, or } from "./decision-list.js";
import { findRequests } from "./find-requests.js";
import { entriesOf } from "./input.js";
import { Budget, checkRequestCount, MAX_DEPTH } from "./limits.js";
import { Operator } from "./operators.js";
import { compares, equals, holdsText, passesRaw } from "./property-criterion.js";
import type { QueryProperty, QuerySubject } from "./query-subject.js";

export type { QueryProperty, QuerySubject };

/**
 * Compiles criteria to the requests that find exactly the records asked for, or throws `QueryError`.
 * Gives `null` where nothing can match, and no requests where everything does.
 */
export function compileCriteria(subject: QuerySubject, criteria: unknown): FindRequest[] | null {
  const budget = new Budget();

  /** Reads the parts of one level. Shared objects can make small criteria vast, so each part is paid for. */
  const readEach = <T>(
    parts: readonly T[],
    depth: number,
    read: (part: T) => DecisionList,
  ): DecisionList[] => {
    if (depth > MAX_DEPTH) {
      throw new QueryError(
        `Criteria may nest ${MAX_DEPTH} levels deep. Flatten them, and look for a cycle.`,
        {
          code: "criteria-too-deep",
        },
      );
    }
    checkRequestCount(parts.length);
    // Unlike map, this does not skip the holes of a sparse array.
    return Array.from(parts, (part) => {
      const list = read(part);
      budget.spend(2 * list.length);
      return list;
    });
  };

  const readCriteria = (value: unknown, depth: number): DecisionList => {
    const entries = entriesOf(value, `the criteria for ${subject.name}`, "invalid-criteria");
    return and(
      readEach(entries, depth, ([key, operand]) => readEntry(key, operand, depth)),
      budget,
    );
  };

  const readEntry = (key: string, value: unknown, depth: number): DecisionList => {
    if (key === "$not") return not(readCriteria(value, depth + 1));
    if (key === "$or" || key === "$and") {
      if (!Array.isArray(value)) {
        throw new QueryError(`${key} takes an array of criteria, but got ${describeType(value)}.`, {
          code: "invalid-criteria",
        });
      }
      return (key === "$or" ? or : and)(
        readEach(value, depth, (part) => readCriteria(part, depth + 1)),
        budget,
      );
    }
    const property = subject.property(key);
    try {
      return readCondition(property, value, depth);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      throw new QueryError(`Cannot search ${subject.name} by "${key}". ${error.message}`, {
        code: "invalid-criteria",
        cause: error.cause,
      });
    }
  };

  const readCondition = (property: QueryProperty, value: unknown, depth: number): DecisionList => {
    if (!(value instanceof Operator)) return equals(property, value);
    const { name, operands } = value;
    const [first, second] = operands;
    switch (name) {
      case "ne":
        return not(equals(property, first));
      case "in":
      case "notIn": {
        if (!Array.isArray(first)) throw expected(`an array for op.${name}`, first);
        const any = or(
          readEach(first, depth, (item) => equals(property, item)),
          budget,
        );
        return name === "in" ? any : not(any);
      }
      case "gt":
      case "gte":
        return compares(property, { low: first }, name === "gt");
      case "lt":
      case "lte":
        return compares(property, { high: first }, name === "lt");
      case "between":
        return compares(property, { low: first, high: second }, false);
      case "startsWith":
      case "endsWith":
      case "contains":
        return holdsText(property, name, first);
      case "raw":
        return passesRaw(property, first);
      case "all":
        return and(
          readEach(operands, depth + 1, (part) => readCondition(property, part, depth + 1)),
          budget,
        );
    }
  };

  return findRequests(subject.name, readCriteria(criteria, 0), budget);
}

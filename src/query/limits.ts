import { QueryError } from "../errors/index.js";

/** How deep `$or`, `$and`, `$not` and `op.all` may nest. */
export const MAX_DEPTH = 32;
/** How many find and omit requests criteria may expand to. */
export const MAX_REQUESTS = 25_000;
const MAX_STEPS = 1_000_000;

/** Bounds the work of one compilation: criteria can take long to combine, yet come to few requests. */
export class Budget {
  #steps = 0;

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > MAX_STEPS) throw tooLarge("have too many combinations to work out");
  }
}

export function checkRequestCount(count: number): void {
  if (count > MAX_REQUESTS) throw tooLarge(`expand to more than ${MAX_REQUESTS} find requests`);
}

function tooLarge(reason: string): QueryError {
  return new QueryError(
    `The criteria ${reason}: lists and alternatives multiply when they are combined. Split the search into several.`,
    { code: "criteria-too-large" },
  );
}

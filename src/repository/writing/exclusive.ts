import type { EntityState } from "../../relations/entity-state.js";

/**
 * Runs work once no other save, delete or refresh holds any of its entities. They are taken all at once or
 * not at all, so two calls never wait for each other. The plan is made anew after each wait.
 */
export async function exclusively<Plan extends { readonly states: readonly EntityState[] }>(
  root: EntityState,
  makePlan: () => Plan,
  work: (plan: Plan) => Promise<void>,
): Promise<void> {
  for (;;) {
    const plan = root.busy ? undefined : makePlan();
    const busy = root.busy ?? plan?.states.find((state) => state.busy)?.busy;
    if (busy || !plan) {
      await busy;
      continue;
    }
    let release = (): void => {};
    const done = new Promise<void>((resolve) => {
      release = resolve;
    });
    for (const state of plan.states) state.busy = done;
    try {
      return await work(plan);
    } finally {
      for (const state of plan.states) state.busy = undefined;
      release();
    }
  }
}

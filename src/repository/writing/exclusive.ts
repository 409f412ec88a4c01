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
    while (root.busy) await root.busy;
    const plan = makePlan();
    const taken = plan.states.find((state) => state.busy);
    if (!taken) return holding(plan.states, () => work(plan));
    await taken.busy;
  }
}

async function holding(states: readonly EntityState[], work: () => Promise<void>): Promise<void> {
  let release = (): void => {};
  const done = new Promise<void>((resolve) => {
    release = resolve;
  });
  for (const state of states) state.busy = done;
  try {
    await work();
  } finally {
    for (const state of states) state.busy = undefined;
    release();
  }
}

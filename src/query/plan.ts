import { and, type DecisionList, isConstant, not, or } from "./decision-list.js";
import type { Budget } from "./limits.js";
import type { Selection, Selector } from "./selection.js";

/**
 * Checked criteria. Most are a list at once. Those that may need finds of their own wait to be called, so that
 * nothing is sent until all of the criteria have been checked.
 */
export type Plan = DecisionList | (() => Promise<Selection>);

export function selectionOf(plan: Plan): Promise<Selection> {
  return isList(plan) ? Promise.resolve({ list: plan }) : plan();
}

/** Marks a list as one to find apart where FileMaker cannot combine it with others. */
export function separable(list: DecisionList): Plan {
  return async () => ({ list });
}

export function allOf(plans: readonly Plan[], selector: Selector, budget: Budget): Plan {
  const lists = and(plans.filter(isList), budget);
  return isConstant(lists, false) ? lists : combine(lists, plans, (parts) => selector.and(parts));
}

export function anyOf(plans: readonly Plan[], selector: Selector, budget: Budget): Plan {
  const lists = or(plans.filter(isList), budget);
  return isConstant(lists, true) ? lists : combine(lists, plans, (parts) => selector.or(parts));
}

export function noneOf(plan: Plan, selector: Selector): Plan {
  return isList(plan) ? not(plan) : async () => selector.not(await plan());
}

function combine(
  lists: DecisionList,
  plans: readonly Plan[],
  join: (parts: Selection[]) => Promise<Selection>,
): Plan {
  const waiting = plans.filter((plan) => !isList(plan));
  if (waiting.length === 0) return lists;
  if (plans.length === 1) return waiting[0] as Plan;
  return async () => {
    const parts: Selection[] = waiting.length < plans.length ? [{ list: lists }] : [];
    for (const plan of waiting) parts.push(await selectionOf(plan));
    return join(parts);
  };
}

export function isList(plan: Plan): plan is DecisionList {
  return typeof plan !== "function";
}

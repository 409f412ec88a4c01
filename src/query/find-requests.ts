import { renderPattern } from "../client/find-syntax.js";
import type { Condition, FindRequest } from "../client/port.js";
import { QueryError } from "../errors/index.js";
import { closeRanges, type DecisionList, type Rule, restrict } from "./decision-list.js";
import { type Budget, checkRequestCount } from "./limits.js";
import { rangeCondition } from "./range.js";
import { type Atom, conjoin, type Term } from "./term.js";
import { patternsFor } from "./text-match.js";

/** Turns a decision list into requests: `null` where it finds nothing, and none where it finds everything. */
export function findRequests(subject: string, list: DecisionList, budget: Budget): FindRequest[] | null {
  const rules = withoutNeedlessClashes(closeRanges(list, budget), budget);
  const otherwise = rules.pop()?.found;
  // The first request says what becomes of the records that pass none: before an omit, they are found.
  while (rules.length > 0 && rules.at(-1)?.found === otherwise) rules.pop();
  if (rules.length === 0) return otherwise ? [] : null;

  const requests: FindRequest[] = [];
  for (const run of runsOf(rules).reverse()) {
    for (const { term, found } of run) {
      for (const conditions of alternatives(subject, term, budget)) {
        checkRequestCount(requests.push(found ? { conditions } : { conditions, omit: true }));
      }
    }
  }
  return requests;
}

/** Order is free among neighbours that agree, so they keep the one in which they were written. */
function runsOf(rules: readonly Rule[]): Rule[][] {
  const runs: Rule[][] = [];
  for (const rule of rules) {
    const run = runs.at(-1);
    if (run?.[0]?.found === rule.found) run.push(rule);
    else runs.push([rule]);
  }
  return runs;
}

/** A rule that no request can express does no harm if no record reaches it, or if the rules below agree. */
function withoutNeedlessClashes(list: DecisionList, budget: Budget): Rule[] {
  const rules = [...list];
  for (let index = rules.length - 1; index >= 0; index--) {
    const { term, found } = rules[index] as Rule;
    if (!byField(term).some(clashes)) continue;
    budget.spend(rules.length);
    const isHidden = rules.slice(0, index).some((above) => conjoin(term, above.term) === term);
    if (isHidden || restrict(rules.slice(index + 1), term, budget).every((below) => below.found === found)) {
      rules.splice(index, 1);
    }
  }
  return rules;
}

function byField(term: Term): Atom[][] {
  const groups = new Map<string, Atom[]>();
  for (const atom of term) groups.set(atom.fieldId, [...(groups.get(atom.fieldId) ?? []), atom]);
  return [...groups.values()];
}

/** True where the atoms of one field cannot be said with one condition a request. */
function clashes(atoms: readonly Atom[]): boolean {
  return (
    atoms.length > 1 && atoms.some(({ test, multiple }) => multiple || test.is !== "text" || !test.certain)
  );
}

/** The conditions of each request that a term takes. */
function alternatives(subject: string, term: Term, budget: Budget): Condition[][] {
  let requests: Condition[][] = [[]];
  for (const atoms of byField(term)) {
    if (clashes(atoms)) throw inexpressible(subject, atoms);
    const choices = conditionsFor(atoms, budget);
    checkRequestCount(requests.length * choices.length);
    requests = requests.flatMap((conditions) => choices.map((choice) => [...conditions, choice]));
  }
  return requests;
}

function conditionsFor(atoms: readonly Atom[], budget: Budget): Condition[] {
  const { field, test } = atoms[0] as Atom;
  if (test.is === "empty") return [{ field, operator: "empty" }];
  if (test.is === "raw") return [{ field, operator: "raw", value: test.syntax }];
  if (test.is === "range") return [rangeCondition(field, test)];
  if (atoms.length > 1) {
    const matches = atoms.map((atom) => atom.test).filter((each) => each.is === "text");
    return patternsFor(matches, budget).map((parts) => ({
      field,
      operator: "raw",
      value: renderPattern(parts),
    }));
  }
  const { operator, text: value } = test;
  return [operator === "eq" ? { field, operator, kind: "text", value } : { field, operator, value }];
}

function inexpressible(subject: string, atoms: readonly Atom[]): QueryError {
  const reason = atoms.some((atom) => atom.multiple)
    ? "each may be met by another repetition or related record"
    : atoms.every((atom) => atom.test.is === "text")
      ? "how these texts compare depends on the field's index"
      : "raw syntax, or values of different kinds, cannot be merged";
  return new QueryError(
    `FileMaker cannot run these criteria on ${subject} exactly. They need two conditions on the field ` +
      `"${atoms[0]?.field}" in one find request, and ${reason}. Use one op.between or op.raw, or filter the results.`,
    { code: "inexpressible-criteria" },
  );
}

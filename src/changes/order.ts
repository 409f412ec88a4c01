import { isOwningSide } from "../entities/model.js";
import { EntityState } from "../entities/state.js";
import { relatedFieldsIn } from "./fields.js";
import { groupBy } from "./group-by.js";
import { keyOfTarget } from "./keys.js";
import type { Deletion, ForeignKeyWrite, Plan, Save } from "./plan.js";

/** One write of a plan. A save takes two where a cycle keeps one of its foreign keys waiting. */
export interface Write {
  readonly node: Save | Deletion;
  readonly foreignKeys: readonly ForeignKeyWrite[];
  /** The save's first write, which has the changes of its fields, where this is the second. */
  readonly follows: Write | undefined;
  readonly step: number;
}

type Node = Save | Deletion;

/** A node that must come first, and the foreign key that makes it so. */
type Dependency = readonly [Node, ForeignKeyWrite | undefined];

/** Puts a plan's writes in order: each after those that it depends on, and deletes as late as they can be. */
export function orderWrites(plan: Plan): Write[] {
  const steps = new Steps(plan);
  const seen = new Set<Node>();
  const postponed = new Map<Save, Set<ForeignKeyWrite>>();

  const unsaved = [...plan.saves.values()].filter(({ state }) => state.isUnsaved);
  const inserts = groupBy(unsaved.reverse(), ({ state }) => state.model);
  // A record whose key is needed early must not overtake the inserts into its table that could go before it.
  const placeEarlierInserts = (node: Node): void => {
    const queue = node.state.isUnsaved ? inserts.get(node.state.model) : undefined;
    for (let next = queue?.at(-1); next && next !== node; next = queue?.at(-1)) {
      const isReady = !seen.has(next) && dependenciesOf(plan, next).every(([other]) => steps.has(other));
      if (!isReady && !steps.has(next)) return;
      if (isReady) steps.add(next, undefined);
      seen.add(next);
      queue?.pop();
    }
    queue?.pop();
  };
  const visit = (start: Node): void => {
    // A stack of its own, since a chain of new entities may be deeper than the call stack.
    const stack = seen.has(start) ? [] : [{ node: start, open: dependenciesOf(plan, start).reverse() }];
    seen.add(start);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const [dependency, foreignKey] = top.open.pop() ?? [];
      if (!dependency) {
        placeEarlierInserts(top.node);
        steps.add(top.node, top.node.kind === "save" ? postponed.get(top.node) : undefined);
        stack.pop();
      } else if (!seen.has(dependency)) {
        seen.add(dependency);
        stack.push({ node: dependency, open: dependenciesOf(plan, dependency).reverse() });
      } else if (!steps.has(dependency) && foreignKey && top.node.kind === "save" && !plan.request.atomic) {
        postponed.set(top.node, (postponed.get(top.node) ?? new Set<ForeignKeyWrite>()).add(foreignKey));
      }
    }
  };
  const finish = (): void => {
    for (const [save, foreignKeys] of postponed) steps.addFollowUp(save, [...foreignKeys]);
    postponed.clear();
  };
  for (const group of groupsOf(plan)) {
    group.forEach(visit);
    finish();
  }
  return steps.writes.sort((a, b) => a.step - b.step);
}

function groupsOf(plan: Plan): Node[][] {
  const deletions = [...plan.deletions.values()];
  const saves = [...plan.saves.values()].filter((save) => nodeOf(plan, save.state) === save);
  const links = new Set([...plan.linkEdits.values()].flat());
  const isLink = ({ state }: Node): boolean => links.has(state);
  const { makesRoom } = plan.request;
  if (makesRoom) {
    const blockers = makesRoom.flatMap((state) => plan.deletions.get(state) ?? []);
    const [inserts, updates] = [true, false].map((isNew) =>
      saves.filter(({ state }) => state.isUnsaved === isNew),
    );
    return [blockers, updates as Node[], inserts as Node[], deletions];
  }
  return [saves.filter((save) => !isLink(save)), deletions.filter(isLink), saves.filter(isLink), deletions];
}

/** What the plan does to an entity's record, if it writes it. */
function nodeOf(plan: Plan, state: EntityState): Node | undefined {
  const save = plan.saves.get(state);
  return (
    plan.deletions.get(state) ?? (save && (state.isUnsaved || save.modId !== undefined) ? save : undefined)
  );
}

function dependenciesOf(plan: Plan, node: Node): Dependency[] {
  const among = (states: readonly EntityState[], foreignKey?: ForeignKeyWrite): Dependency[] =>
    states.flatMap((state) => {
      const other = nodeOf(plan, state);
      return other ? [[other, foreignKey] as const] : [];
    });
  if (node.kind === "save")
    return [...node.foreignKeys.values()].flatMap((write) =>
      among([...keyGivers(plan, node, write), ...write.waitsFor], write),
    );
  // To make room, a replaced target goes before the write that points its owner at the successor.
  const makesRoom = plan.request.makesRoom && node.via && isOwningSide(node.via.relation);
  return among(node.after).filter(([other]) => !(makesRoom && other.kind === "save"));
}

/** The target of a foreign key, where the target's own write must come first. */
function keyGivers(plan: Plan, { state }: Save, { keyRelation, to }: ForeignKeyWrite): EntityState[] {
  if (!(to instanceof EntityState)) return [];
  const waits = isOwningSide(keyRelation) ? keyOfTarget(plan, state, keyRelation, to).givenBy : to.isUnsaved;
  return waits ? [to] : [];
}

function writesRelatedField(node: Node): boolean {
  return node.kind === "save" && relatedFieldsIn(node.state, [...node.parts.values()].flat()).length > 0;
}

/** Gives each write the first step in which it can be sent. */
class Steps {
  readonly writes: Write[] = [];
  readonly #plan: Plan;
  /** A node without a write is one whose whole write was postponed. */
  readonly #placed = new Map<Node, Write | undefined>();
  readonly #lastInserts = new Map<string, number>();
  #floor = 0;
  #last = -1;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  has(node: Node): boolean {
    return this.#placed.has(node);
  }

  add(node: Node, postponed: ReadonlySet<ForeignKeyWrite> | undefined): void {
    if (node.kind === "delete") {
      this.#placed.set(node, this.#place(node, [], undefined));
      return;
    }
    const foreignKeys = [...node.foreignKeys.values()].flatMap((write) => {
      if (!postponed?.has(write)) return [write];
      // In a swap of one-to-ones, one must let go of its owner before it can take the other's.
      const letsGo = !node.state.isUnsaved && write.waitsFor.length > 0;
      return letsGo ? [{ ...write, to: null, waitsFor: [] }] : [];
    });
    const hasFields = [...node.parts.values()].some((changes) => changes.length > 0);
    const isEmpty = postponed && foreignKeys.length === 0 && !hasFields && !node.state.isUnsaved;
    this.#placed.set(node, isEmpty ? undefined : this.#place(node, foreignKeys, undefined));
  }

  addFollowUp(save: Save, foreignKeys: readonly ForeignKeyWrite[]): void {
    this.#floor = this.#last + 1;
    const write = this.#place(save, foreignKeys, this.#placed.get(save));
    if (!write.follows) this.#placed.set(save, write);
  }

  #place(node: Node, foreignKeys: readonly ForeignKeyWrite[], follows: Write | undefined): Write {
    const plan = this.#plan;
    const { makesRoom, prefersFewSteps } = plan.request;
    const previous = this.writes.at(-1);
    // A related field is compared just before it is written, which another write must not disturb.
    const goesAlone = makesRoom || [node, previous?.node].some((each) => each && writesRelatedField(each));
    if (previous && (goesAlone || previous.node.kind !== node.kind)) this.#floor = this.#last + 1;
    // A conflict of the entity that led here should stop this write, too.
    const owners = [node.root, node.via?.state ?? node.root].flatMap((state) => nodeOf(plan, state) ?? []);
    const before = [...dependenciesOf(plan, node).map(([other]) => other), ...owners];
    const { model, isUnsaved } = node.state;
    const table = isUnsaved && !follows ? model.mapping.layout || model.mapping.name : undefined;
    let step = prefersFewSteps ? this.#floor : Math.max(this.#floor, this.#last);
    if (table !== undefined) step = Math.max(step, this.#lastInserts.get(table) ?? 0);
    for (const other of before) step = Math.max(step, (this.#placed.get(other)?.step ?? -1) + 1);
    if (table !== undefined) this.#lastInserts.set(table, step);
    this.#last = Math.max(this.#last, step);
    const write = { node, foreignKeys, follows, step };
    this.writes.push(write);
    return write;
  }
}

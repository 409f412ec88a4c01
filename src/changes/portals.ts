import { addsRows, isOwningSide, livesInPortal, viewsOf } from "../entities/model.js";
import { storedOwner } from "../entities/moves.js";
import { EntityState, type Owner } from "../entities/state.js";
import { targetsOf } from "../entities/targets.js";
import { UsageError } from "../errors/index.js";
import type { Write } from "./order.js";
import type { Plan } from "./plan.js";

/** Whether a write can go only through a portal: its entity has no layout, or its foreign key is not mapped. */
export function isRowOnly({ node, foreignKeys }: Write): boolean {
  return livesInPortal(node.state.model) || foreignKeys.some(({ keyRelation }) => !isOwningSide(keyRelation));
}

/** The portals that show a record, or would show a new one. Only some writes go through one. */
export function portalsOf(plan: Plan, write: Write): Owner[] {
  const { node, foreignKeys } = write;
  const { state, via } = node;
  if (!plan.request.atomic && !isRowOnly(write)) return [];
  let owners: Owner[];
  if (state.isUnsaved) {
    owners = foreignKeys.flatMap(({ keyRelation, to, via: relation }) => {
      const owner = to instanceof EntityState ? to : to?.held();
      const views = [...(relation ? [relation] : []), ...viewsOf(keyRelation)];
      return owner ? views.map((view) => ({ state: owner, relation: view })) : [];
    });
  } else {
    const views = state.model.relations.filter(isOwningSide).flatMap(viewsOf);
    const stored = views.flatMap((relation) => {
      const owner = storedOwner(state, relation, via?.state);
      return owner ? [{ state: owner, relation }] : [];
    });
    const isRow = (owner: Owner): boolean =>
      (node.kind === "delete" &&
        owner === via &&
        !isOwningSide(owner.relation) &&
        !owner.relation.linkEnds) ||
      (targetsOf(owner.state, owner.relation)?.find(state) !== undefined &&
        !plan.saves.get(owner.state)?.foreignKeys.has(owner.relation));
    const home = livesInPortal(state.model) && state.shownIn ? [state.shownIn] : [];
    owners = [...home, ...[...(via ? [via] : []), ...stored].filter(isRow)];
  }
  const usable = owners.filter(
    ({ state: owner, relation }) => relation.portal && !livesInPortal(owner.model),
  );
  if (!isRowOnly(write)) return usable;
  const own = usable.filter(({ relation }) => addsRows(relation));
  if (own.length > 0) return own;
  throw new UsageError(
    `Cannot save ${state.label}: it has no layout, and is in no portal. Add it to its owner, and save that.`,
    { code: "no-layout" },
  );
}

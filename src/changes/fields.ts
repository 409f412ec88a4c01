import { isOwningSide } from "../entities/model.js";
import type { EntityState } from "../entities/state.js";
import type { PropertyChange } from "../mapping/record-mapping.js";
import { rawText } from "../values/field-type.js";
import { firstRepetition } from "../values/raw-fields.js";
import { guard, type Plan } from "./plan.js";
import { conflict } from "./refusals.js";

/** Plans the fields that changed in the entities that are saved whole. */
export function planFields(plan: Plan): void {
  for (const [state, save] of plan.reached) {
    const filled = new Set<string>();
    for (const { keyRelation, to } of save.foreignKeys.values()) {
      if (to && isOwningSide(keyRelation)) filled.add(keyRelation.foreignKey.field);
    }
    const changes = state.model.mapping.changes(state.entity, state.baseline, filled);
    save.parts.set(state, changes);
    if (changes.length > 0 || state === plan.request.scripted) guard(save, state.modId);
    if (!state.isUnsaved && !plan.request.force) compareRelatedFields(plan, state, changes);
  }
}

/** A related field belongs to another record, which this one's mod-id does not cover. */
function compareRelatedFields(plan: Plan, state: EntityState, changes: readonly PropertyChange[]): void {
  const related = changes.flatMap(({ fields }) => fields).filter(([field]) => field.includes("::"));
  const record = related.length > 0 ? plan.facts.recordOf(state) : undefined;
  for (const [field] of record ? related : []) {
    const [seen, stored] = [state.stored, record].map((each) => each && firstRepetition(each.fields, field));
    // A container's address differs from read to read.
    const isContainer = state.model.shape?.allFields.some(
      ({ metadata, type }) => type.kind === "container" && field.startsWith(metadata.name),
    );
    if (seen === undefined || seen === null || stored === undefined || stored === null || isContainer)
      continue;
    if (rawText(seen) !== rawText(stored))
      throw conflict(state, `its related field "${field}" has another value`);
  }
}

import type { PortalRow } from "../client/port.js";
import { ambiguousKey } from "../entities/ambiguous-key.js";
import { isOwningSide, type OwningSide } from "../entities/model.js";
import { keyFor, pointsByRecordId } from "../entities/pointer.js";
import type { Dependent, EntityState } from "../entities/state.js";
import type { OtherOwners } from "./other-owners.js";
import type { Plan } from "./plan.js";

/** A dependent, and what is known of it before the gate. */
export interface Candidate extends Dependent {
  /** Whether the owner's relation is known to have shown it. */
  readonly wasShown: boolean;
  /** An earlier call found it joined, and has removed the foreign key since. */
  readonly wasJoined?: boolean;
}

/**
 * `"unread"`: the facts are incomplete. `"vanished"`: someone else has deleted it. `"unrelated"`: it does not belong
 * to the owner any more. `"spared"`: it does, and must survive all the same.
 */
export type Verdict =
  | "unread"
  | "vanished"
  | "unrelated"
  | "spared"
  | { readonly modId: number; readonly after: readonly EntityState[] };

/** Decides on every delete that the user did not name. In doubt, it spares the record. */
export function passGate(plan: Plan, others: OtherOwners, candidate: Candidate): Verdict {
  const { owner, target, wasJoined } = candidate;
  const record = plan.facts.recordOf(target);
  const ownerRecord = wasJoined ? null : plan.facts.recordOf(owner.state);
  if (record === undefined || ownerRecord === undefined) return "unread";
  if (record === null) return "vanished";

  let modId: number | Verdict = record.modId;
  if (!wasJoined && !ownerRecord) return "spared";
  if (ownerRecord) {
    modId = isOwningSide(owner.relation)
      ? joinOfTarget(owner.relation, ownerRecord, record)
      : joinOfMember(plan, candidate, ownerRecord, record);
  }
  if (typeof modId !== "number") return modId;
  if (isBeingSaved(plan, target) || others.areInMemory(candidate, record)) return "spared";
  const after = others.holdersThatLetGo(candidate, record);
  return typeof after === "string" ? after : { modId, after };
}

/** The owner holds the foreign key. It gives the mod-id that guards the delete. */
function joinOfTarget(side: OwningSide, ownerRecord: PortalRow, record: PortalRow): number | Verdict {
  const keys = side.foreignKey.listIn(ownerRecord);
  // The target came from the owner's fresh portal, which stands in for a key that cannot be read.
  const isJoined = !keys || (keys.length === 1 && keys[0] === keyFor(side, record));
  return isJoined ? record.modId : "spared";
}

/** The member holds the foreign key. It gives the mod-id that guards the delete. */
function joinOfMember(
  plan: Plan,
  { owner, target, wasShown }: Candidate,
  ownerRecord: PortalRow,
  record: PortalRow,
): number | Verdict {
  const { relation, state } = owner;
  const side = relation.owningSide;
  const ownerKey = side && keyFor(side, ownerRecord);
  const keys =
    ownerKey === "" && !side?.key.listIn(ownerRecord) ? undefined : side?.foreignKey.listIn(record);
  if (side && keys) {
    if (!keys.includes(ownerKey as string)) return "unrelated";
    if (keys.length > 1) return "spared";
    const question = { model: state.model, key: side.key, text: ownerKey as string, inLists: false };
    const owners = pointsByRecordId(side) ? [] : plan.facts.withKey.ask(question);
    if (!owners) return "unread";
    if (owners.some(({ recordId }) => recordId !== state.recordId))
      throw ambiguousKey(
        `delete ${target.label} with ${relation.label}`,
        state.model,
        side.key,
        question.text,
        owners,
      );
    if (wasShown || !relation.portal) return record.modId;
  }
  const rows = plan.facts.rowsOf(owner);
  if (!rows) return "unread";
  const row = rows.get(target);
  if (!row) return keys ? "spared" : "unrelated";
  // The portal vouches for the version that it showed, and no later one.
  return keys ? record.modId : (row.rowModId ?? record.modId);
}

/** A flush saves whatever changed, so there an edit does not speak against a delete. */
function isBeingSaved(plan: Plan, target: EntityState): boolean {
  if (plan.named(target) === "save") return true;
  const parts = plan.request.isFlush ? undefined : plan.saves.get(target)?.parts;
  return [...(parts?.values() ?? [])].some((changes) => changes.length > 0);
}

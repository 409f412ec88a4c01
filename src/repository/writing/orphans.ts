import type { FileMakerRecord } from "../../client/port.js";
import type { EntityState } from "../../relations/entity-state.js";
import { mentionsIn } from "../../relations/link-reader.js";
import { owningSide } from "../../relations/membership.js";
import { foreignKeyText } from "../../relations/pointer.js";
import { isClaimedInDatabase, isClaimedInMemory, owningSidesTo, peersOf } from "./claims.js";
import type { RecordWriter } from "./record-writer.js";
import { isOrphan, type Move, type SavePlan } from "./save-plan.js";

/** Tells which former targets have no owner left. A delete is final, so it asks the database too. */
export class Orphans {
  readonly #plan: SavePlan;
  readonly #writer: RecordWriter;
  /** Each owner's record, read once for all its former members. */
  readonly #records = new Map<EntityState, FileMakerRecord | null>();

  constructor(plan: SavePlan, writer: RecordWriter) {
    this.#plan = plan;
    this.#writer = writer;
  }

  /** Whether a member that leaves a collection, or an inverse one-to-one, is to be deleted. */
  async includes(move: Move): Promise<boolean> {
    const { step, relation, member } = move;
    if (!isOrphan(move)) return false;
    if (!relation.metadata.toMany && isClaimedInMemory(member, [relation], this.#rivalsOf(step.state)))
      return false;
    // Its own save has cleared its foreign key already.
    const side = owningSide(relation);
    if (side && member.links[side.index]?.references?.length === 0) return true;

    if (!this.#records.has(step.state)) this.#records.set(step.state, await this.#writer.current(step.state));
    const record = this.#records.get(step.state);
    const rows = record ? mentionsIn(record, relation) : [];
    const key = foreignKeyText(member, relation);
    return rows.some((mention) =>
      mention.row ? mention.row.recordId === member.recordId : mention.key === key,
    );
  }

  /** Whether nothing like `owner` points at the former target of one of its owning sides. */
  async isUnclaimed(target: EntityState, owner: EntityState): Promise<boolean> {
    const sides = owningSidesTo(target, owner);
    if (isClaimedInMemory(target, sides, this.#rivalsOf(owner))) return false;
    return !(await isClaimedInDatabase(target, sides, this.#writer));
  }

  #rivalsOf(owner: EntityState): EntityState[] {
    return [...this.#plan.steps.keys(), ...peersOf(owner)];
  }
}

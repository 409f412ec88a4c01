import type { FileMakerRecord } from "../../client/port.js";
import { readMember } from "../../mapping/properties.js";
import { pages } from "../../query/paging.js";
import type { RelationModel } from "../../relations/entity-model.js";
import type { EntityState } from "../../relations/entity-state.js";
import { mentionsIn } from "../../relations/link-reader.js";
import { owningSide } from "../../relations/membership.js";
import { foreignKeyText, heldEntity } from "../../relations/pointer.js";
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
    if (!relation.metadata.toMany && this.#isHeldByOneOf(member, step.state, [relation])) return false;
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
    const relations = owner.model.relations.filter(
      (relation) => relation.target === target.model && relation.metadata.foreignKey !== undefined,
    );
    if (this.#isHeldByOneOf(target, owner, relations)) return false;

    const { context, options } = this.#writer;
    const { mapping, pageSize } = owner.model;
    for (const relation of relations) {
      const field = relation.key.in(relation.metadata.foreignKey as string);
      const key = foreignKeyText(target, relation);
      const query = {
        requests: [{ conditions: [field.condition(key)] }],
        limit: Infinity,
        signal: options.signal,
      };
      for await (const { records } of key === ""
        ? []
        : pages(context.client, mapping.layout, query, pageSize)) {
        if (records.some((record) => field.of(record) === key)) return false;
      }
    }
    return true;
  }

  /** A swap is saved one owner at a time, and the other one's claim is still only in memory. */
  #isHeldByOneOf(target: EntityState, owner: EntityState, relations: readonly RelationModel[]): boolean {
    const peers = [...this.#plan.steps.keys(), ...(owner.context.identityMap?.all(owner.model) ?? [])];
    return peers.some(
      ({ model, entity }) =>
        model === owner.model &&
        relations.some(({ metadata }) => heldEntity(readMember(entity, metadata))?.isSameRecord(target)),
    );
  }
}

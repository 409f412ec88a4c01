import type { FileMakerRecord, PortalRow } from "../client/port.js";
import { readMember, writeMember } from "../mapping/properties.js";
import type { EntityModel, RelationModel } from "./entity-model.js";
import { type Context, EntityState } from "./entity-state.js";
import { LazyCollection } from "./lazy-collection.js";
import { Link } from "./link.js";
import { asTargetRecord, type Mention, mentionsIn } from "./link-reader.js";
import { linkOf, toOneValue } from "./proxy.js";
import { Cohort, type Reference } from "./reference.js";

/** The references that one relation has in one result. */
interface Pool {
  readonly targets: Cohort;
  /** The full records of eager targets, which alone can tell their relations. */
  readonly records: Cohort;
  readonly shared: Map<string | number, Reference>;
}

/** Turns the records of one read into entities. They are neighbours: their relations load together. */
export class Result {
  readonly #context: Context;
  readonly #pools = new Map<RelationModel, Pool>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** The entity of a record. One that is held already keeps its values and its mod-id. */
  entity(model: EntityModel, record: FileMakerRecord): EntityState {
    const held = this.#held(model, record);
    if (held && !held.partial) return held;
    const state = held ?? this.#build(model, record);
    if (model.relations.length > 0) this.#connect(state, record);
    if (!held) this.#context.identityMap?.add(state, this.#context.retains);
    return state;
  }

  /**
   * What a record's relation points at.
   * @param known entities to use where they fit, though they may come from other identity maps. The last wins
   */
  link(relation: RelationModel, record: FileMakerRecord, known: readonly EntityState[] = []): Link {
    const { eager } = relation.metadata;
    const byId = known.length > 0 ? new Map(known.map((state) => [state.recordId, state])) : undefined;
    const references = mentionsIn(record, relation).map((mention) => {
      const reference = this.#reference(relation, mention);
      const { row } = mention;
      const candidate = row ? byId?.get(row.recordId) : known.findLast((state) => reference.pointsAt(state));
      if (candidate && reference.pointsAt(candidate)) reference.settle(candidate);
      else if (eager && row && !reference.target)
        reference.settle(this.#eagerTarget(relation, row, mention.key));
      return reference;
    });
    return new Link(relation, references, eager);
  }

  #held(model: EntityModel, { recordId }: PortalRow): EntityState | undefined {
    const { identityMap, retains } = this.#context;
    const held = identityMap?.byRecordId(model, recordId);
    // A stream may have put it there, and holds nothing.
    if (held && retains) identityMap?.add(held, true);
    return held;
  }

  #build(model: EntityModel, record: PortalRow): EntityState {
    const baseline = { record, overrides: undefined };
    const state = new EntityState(
      model.mapping.hydrate(baseline, this.#context.client),
      model,
      this.#context,
    );
    state.status = "managed";
    state.baseline = baseline;
    state.modId = record.modId;
    return state;
  }

  /** Gives an entity its relations. It may have been waiting for them since it came as a portal's row. */
  #connect(state: EntityState, record: FileMakerRecord): void {
    const { relations } = state.model;
    // An eager row can show the very record that is being built.
    const links = relations.map((relation) =>
      this.link(relation, record, relation.target === state.model ? [state] : undefined),
    );
    for (const link of links) {
      const { index, metadata } = link.relation;
      const unknown = state.links[index];
      if (!unknown) {
        attach(state, link);
        continue;
      }
      unknown.learn(link.references);
      unknown.opened ||= link.opened;
      if (metadata.eager && linkOf(readMember(state.entity, metadata)) === unknown) attach(state, unknown);
    }
    state.partial = false;
  }

  #eagerTarget(relation: RelationModel, row: PortalRow, key: string): EntityState {
    const held = this.#held(relation.target, row);
    if (held) return held;
    const state = this.#build(relation.target, asTargetRecord(row, relation));
    if (relation.target.relations.length > 0) {
      state.partial = true;
      const pending = { owner: state, record: this.#pool(relation).records.join(key, row.recordId) };
      for (const own of relation.target.relations) {
        const link = new Link(own, undefined);
        link.pending = pending;
        attach(state, link);
      }
    }
    this.#context.identityMap?.add(state, this.#context.retains);
    return state;
  }

  #reference(relation: RelationModel, { key, row }: Mention): Reference {
    const { targets, shared } = this.#pool(relation);
    const id = row?.recordId ?? key;
    let reference = shared.get(id);
    if (reference?.key !== key) {
      reference = targets.join(key, row?.recordId);
      shared.set(id, reference);
    }
    return reference;
  }

  #pool(relation: RelationModel): Pool {
    let pool = this.#pools.get(relation);
    if (!pool) {
      const context = this.#context;
      pool = {
        targets: new Cohort(relation, context),
        records: new Cohort(relation, context, true),
        shared: new Map(),
      };
      this.#pools.set(relation, pool);
    }
    return pool;
  }
}

/** Gives a relation its link, and its property the value that shows it. */
export function attach(state: EntityState, link: Link): void {
  const { index, metadata } = link.relation;
  state.links[index] = link;
  writeMember(
    state.entity,
    metadata,
    metadata.toMany ? new LazyCollection(state, link.relation) : toOneValue(link),
  );
}

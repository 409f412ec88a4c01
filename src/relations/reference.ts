import type { RelationModel } from "./entity-model.js";
import type { Context, EntityState } from "./entity-state.js";

/** A pointer to one target of a relation, loaded or not. Entities of one result share equal ones. */
export class Reference {
  readonly cohort: Cohort;
  readonly #key: string;
  /** Known where a portal's row gave the key. */
  readonly recordId: number | undefined;
  /** `undefined` until it is loaded, and `null` where it has vanished. */
  #target: EntityState | null | undefined = undefined;
  /** The request under way. It gives the errors of the targets that could not be built. */
  loading: Promise<ReadonlyMap<Reference, unknown>> | undefined = undefined;
  /** The reference's place in its cohort. */
  place = -1;

  constructor(cohort: Cohort, key: string, recordId: number | undefined) {
    this.cohort = cohort;
    this.#key = key;
    this.recordId = recordId;
  }

  /** A reference to an entity that is at hand. */
  static to(target: EntityState, relation: RelationModel): Reference {
    const reference = new Reference(new Cohort(relation, target.context), "", target.recordId || undefined);
    reference.settle(target);
    return reference;
  }

  /** `""` where a portal's row has no usable key, or a new entity has none yet. */
  get key(): string {
    const record = this.#key === "" ? this.#target?.baseline?.record : undefined;
    return record ? this.cohort.relation.key.of(record) : this.#key;
  }

  get target(): EntityState | null | undefined {
    return this.#target?.status === "deleted" ? null : this.#target;
  }

  settle(target: EntityState | null): void {
    this.#target = target;
    this.cohort.leave(this);
  }

  /** The target, if it is loaded or the identity map holds it. Sends no request. */
  held(): EntityState | null | undefined {
    if (this.#target !== undefined) return this.target;
    const { context, relation, needsOwnLayout } = this.cohort;
    const state =
      this.recordId === undefined
        ? context.identityMap?.byKey(relation.key, this.key)
        : context.identityMap?.byRecordId(relation.target, this.recordId);
    return state && this.pointsAt(state) && !(needsOwnLayout && state.partial) ? state : undefined;
  }

  /** Whether this is the entity's record. Two objects for one record, from two calls, both pass. */
  pointsAt(state: EntityState): boolean {
    if (this.#target === state) return true;
    if (!state.baseline) return false;
    const recordId = this.#target?.recordId ?? this.recordId;
    if (recordId !== undefined && recordId !== state.recordId) return false;
    if (this.#target || this.key === "") return true;
    return this.key === this.cohort.relation.key.of(state.baseline.record);
  }
}

/** The unloaded references of one relation in one result, in the result's order. They load together. */
export class Cohort {
  readonly relation: RelationModel;
  readonly context: Context;
  /** Whether the targets' relations are wanted, which an entity built from a portal's row cannot give. */
  readonly needsOwnLayout: boolean;
  readonly #waiting: (Reference | undefined)[] = [];

  constructor(relation: RelationModel, context: Context, needsOwnLayout = false) {
    this.relation = relation;
    this.context = context;
    this.needsOwnLayout = needsOwnLayout;
  }

  join(key: string, recordId: number | undefined): Reference {
    const reference = new Reference(this, key, recordId);
    reference.place = this.#waiting.push(reference) - 1;
    return reference;
  }

  /** Lets go of a reference, so that holding one entity does not keep its neighbours' targets alive. */
  leave(reference: Reference): void {
    if (reference.place >= 0) this.#waiting[reference.place] = undefined;
  }

  /** The references around one: those after it first, since loops mostly run forwards. */
  *around({ place }: Reference): Generator<Reference> {
    for (let index = place + 1; index < this.#waiting.length; index++) {
      const reference = this.#waiting[index];
      if (reference) yield reference;
    }
    for (let index = place - 1; index >= 0; index--) {
      const reference = this.#waiting[index];
      if (reference) yield reference;
    }
  }
}

import { type InspectOptions, inspect } from "node:util";
import { UsageError } from "../errors/index.js";
import type { Json } from "../values/field-type.js";
import { Collection } from "./collection.js";
import type { RelationModel } from "./entity-model.js";
import type { EntityState } from "./entity-state.js";
import { Link } from "./link.js";
import { addMember, hasMember, isLinked, membersOf, removeMember } from "./membership.js";
import { asTarget, heldEntity } from "./pointer.js";
import { linkOf, nestedDepth } from "./proxy.js";
import type { Reference } from "./reference.js";

/** A view of one relation of one entity. What it shows lives in the entity's state, and so outlasts saves. */
export class LazyCollection extends Collection<object> {
  readonly #owner: EntityState;
  readonly #relation: RelationModel;

  constructor(owner: EntityState, relation: RelationModel) {
    super();
    this.#owner = owner;
    this.#relation = relation;
  }

  /** The entity whose collection for `relation` a value is, if it is one. */
  static ownerOf(value: unknown, relation: RelationModel): EntityState | undefined {
    return value instanceof LazyCollection && value.#relation === relation ? value.#owner : undefined;
  }

  get count(): number {
    return this.#knownMembers("count").length;
  }

  get isEmpty(): boolean {
    return this.count === 0;
  }

  get isLoaded(): boolean {
    return this.#members()?.every((member) => member.target) ?? false;
  }

  async first(): Promise<object | null> {
    return (await this.#load(0, 1, true))[0] ?? null;
  }

  slice(start?: number, end?: number): Promise<object[]> {
    return this.#load(start, end, false);
  }

  has(entity: object): boolean {
    if (!this.#link.references) throw this.#notLoaded("search");
    const state = heldEntity(entity);
    if (state) return state.model === this.#relation.target && hasMember(this.#owner, this.#relation, state);
    const link = linkOf(entity);
    const key = link?.relation.key === this.#relation.key ? link.references?.[0]?.key : undefined;
    return Boolean(key) && this.#knownMembers("search").some((member) => member.key === key);
  }

  add(...entities: object[]): void {
    for (const member of this.#statesOf(entities)) addMember(this.#owner, this.#relation, member);
  }

  remove(...entities: object[]): void {
    const { inverse } = this.#relation;
    for (const member of this.#statesOf(entities)) {
      // The rows are as old as the owner, and an entity that was read later may know better.
      const isMember = (inverse && isLinked(member, inverse, this.#owner)) || this.has(member.entity);
      if (isMember) removeMember(this.#owner, this.#relation, member);
    }
  }

  // biome-ignore lint/suspicious/noThenProperty: a collection is loaded by awaiting it
  then<A = object[], B = never>(
    onLoaded?: ((entities: object[]) => A | PromiseLike<A>) | null,
    onFailed?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#load(undefined, undefined, true)
      .then((entities) => {
        this.#link.opened = true;
        return entities;
      })
      .then(onLoaded, onFailed);
  }

  [Symbol.iterator](): Iterator<object> {
    if (!this.isLoaded) throw this.#notLoaded("iterate");
    return entitiesOf(this.#knownMembers("iterate")).values();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<object> {
    const members = await this.#discoverMembers();
    const { batchSize } = this.#relation;
    for (let start = 0; start < members.length; start += batchSize) {
      const batch = members.slice(start, start + batchSize);
      await this.#relation.load(batch, { withNeighbours: true });
      yield* entitiesOf(batch);
    }
    this.#link.opened = true;
  }

  toJSON(): Json | undefined {
    return this.#relation.toJson(this);
  }

  [inspect.custom](depth: number | null, options: InspectOptions): string {
    const name = `Collection<${this.#relation.target.mapping.name}>`;
    const members = this.#members();
    if (!members || !this.isLoaded) return `${name} (${members ? `${members.length}, ` : ""}not loaded)`;
    return `${name} ${inspect(entitiesOf(members), { ...options, depth: nestedDepth(depth) })}`;
  }

  get #link(): Link {
    return this.#owner.links[this.#relation.index] as Link;
  }

  #members(): Reference[] | undefined {
    return membersOf(this.#owner, this.#relation);
  }

  #knownMembers(verb: string): Reference[] {
    const members = this.#members();
    if (!members) throw this.#notLoaded(verb);
    return members;
  }

  async #discoverMembers(): Promise<Reference[]> {
    if (!this.#link.references) await Link.discover([this.#link], { withNeighbours: true });
    return this.#knownMembers("load");
  }

  async #load(
    start: number | undefined,
    end: number | undefined,
    withNeighbours: boolean,
  ): Promise<object[]> {
    // A row that has vanished drops out, and another moves up into the range.
    for (;;) {
      const members = (await this.#discoverMembers()).slice(start, end);
      if (members.every((member) => member.target)) return entitiesOf(members);
      await this.#relation.load(members, { withNeighbours });
    }
  }

  #statesOf(entities: readonly object[]): EntityState[] {
    return entities.map((entity) => asTarget(entity, this.#owner, this.#relation));
  }

  #notLoaded(verb: string): UsageError {
    const { label, property } = this.#relation;
    return new UsageError(
      `Cannot ${verb} ${label}: it is not loaded. Await it first, or read with populate: ["${property}"].`,
      { code: "not-loaded" },
    );
  }
}

function entitiesOf(references: readonly Reference[]): object[] {
  return references.flatMap((reference) => reference.target?.entity ?? []);
}

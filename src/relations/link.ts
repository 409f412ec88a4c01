import type { LoadOptions, RelationModel } from "./entity-model.js";
import type { EntityState } from "./entity-state.js";
import type { Reference } from "./reference.js";

/** What one relation of one record points at in the database. */
export class Link {
  readonly relation: RelationModel;
  /** `undefined` while the owner has been seen only as a portal's row. */
  references: readonly Reference[] | undefined;
  /** While the references are unknown: the owner, and the reference whose load makes them known. */
  pending: { readonly owner: EntityState; readonly record: Reference } | undefined = undefined;
  /** Whether the user asked for the targets. A neighbour's load does not count, so JSON keeps its shape. */
  opened: boolean;
  /** A write of unknown outcome may have changed the foreign key since. */
  inDoubt = false;

  constructor(relation: RelationModel, references: readonly Reference[] | undefined, opened = false) {
    this.relation = relation;
    this.references = references;
    this.opened = opened;
  }

  /** Makes the references of links known, through their owners' own layout. */
  static async discover(links: readonly Link[], options: LoadOptions): Promise<void> {
    const records = links.flatMap((link) => link.pending?.record ?? []);
    await links[0]?.relation.load(records, options);
    // What is still unknown belongs to a record that has vanished.
    for (const link of links) link.learn([]);
  }

  learn(references: readonly Reference[] | undefined): void {
    this.references ??= references;
    this.pending = undefined;
  }

  /** The target of a to-one: `undefined` until it is loaded. */
  get target(): EntityState | null | undefined {
    return this.references && (this.references.length === 0 ? null : this.references[0]?.target);
  }

  /** Loads the target of a to-one. */
  async loadTarget(options: LoadOptions): Promise<EntityState | null> {
    if (!this.references) await Link.discover([this], options);
    await this.relation.load(this.references ?? [], options);
    return this.target ?? null;
  }
}

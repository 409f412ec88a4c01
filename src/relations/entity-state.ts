import type { FileMakerClient, Identity } from "../client/port.js";
import { hiddenSlot } from "../mapping/hidden-slot.js";
import type { Baseline } from "../mapping/record-mapping.js";
import type { EntityModel, RelationModel } from "./entity-model.js";
import type { IdentityMap } from "./identity-map.js";
import type { Link } from "./link.js";

/** Where entities are loaded: through which client, as whom, and into which identity map. */
export interface Context {
  readonly client: FileMakerClient;
  readonly identity: Identity | undefined;
  /** Left out where nothing else can be loaded from the results. */
  readonly identityMap: IdentityMap | undefined;
  /** Whether the identity map keeps entities alive, as a scope does. */
  readonly retains: boolean;
}

/** `"in-doubt"` follows an insert of unknown outcome. */
export type Status = "new" | "in-doubt" | "managed" | "deleted";

/** The unsaved changes to one collection. */
export interface MemberEdits {
  readonly added: Set<EntityState>;
  readonly removed: Set<EntityState>;
  /** Those of `added` that were added from their own side of a many-to-many. */
  readonly mirrored: Set<EntityState>;
}

/** What a save has used up, and its repeat must not use again. */
interface UnfinishedSave {
  readonly isInsert: boolean;
  readonly modId: number | undefined;
  /** The call's scripts, as JSON. */
  readonly scripts: string | undefined;
}

const states = hiddenSlot<EntityState>();

/** What the mapper knows about one entity. It lives and dies with the entity. */
export class EntityState {
  readonly entity: object;
  readonly model: EntityModel;
  status: Status = "new";
  context: Context;
  /** Set once the entity has a record. */
  baseline: Baseline | undefined = undefined;
  /** The version of the record that the entity's values are based on. */
  modId = 0;
  /** What each relation points at in the database, as far as that is known. */
  readonly links: (Link | undefined)[] = [];
  /** For each to-many relation, what was added and removed since. */
  edits: Map<RelationModel, MemberEdits> | undefined = undefined;
  /** Built from a portal's row, which says nothing of the entity's own relations. */
  partial = false;
  /** A save changed what the record shows, and it has not been read again yet. */
  stale = false;
  /** Settles when the save, delete or refresh that is under way ends. */
  busy: Promise<void> | undefined = undefined;
  /** The call that stored this entity but failed before it had saved the rest, and may be repeated. */
  unfinished: UnfinishedSave | undefined = undefined;
  /** Entities that an earlier write of this one doomed, and that are still to be deleted. */
  doomed: EntityState[] | undefined = undefined;

  constructor(entity: object, model: EntityModel, context: Context) {
    this.entity = entity;
    this.model = model;
    this.context = context;
    states.set(entity, this);
  }

  /** 0 until the entity has a record. */
  get recordId(): number {
    return this.baseline?.record.recordId ?? 0;
  }

  get isUnsaved(): boolean {
    return this.status === "new" || this.status === "in-doubt";
  }

  /** Two calls give two objects for one record. */
  isSameRecord(other: EntityState): boolean {
    return (
      this === other || (this.model === other.model && this.recordId > 0 && this.recordId === other.recordId)
    );
  }

  /** `Invoice record 7` or `a new Invoice`, for messages. */
  get label(): string {
    const { name } = this.model.mapping;
    return this.baseline ? `${name} record ${this.recordId}` : `a new ${name}`;
  }
}

export function stateOf(entity: unknown): EntityState | undefined {
  return states.get(entity);
}

/** Two identities are one when both name and password agree, so a wrong password never reaches an entity. */
export function sameIdentity(a: Identity | undefined, b: Identity | undefined): boolean {
  return a?.username === b?.username && a?.password === b?.password;
}

import type { PortalSelector } from "../client/port.js";
import type { InvalidValueHandler } from "../mapping/invalid-fields.js";
import type { RecordMapping } from "../mapping/record-mapping.js";
import type { Shape } from "../mapping/shape.js";
import type { EntityMetadata, RelationMetadata } from "../metadata/model.js";
import type { Json } from "../values/field-type.js";
import type { Context, EntityState } from "./entity-state.js";
import type { Key } from "./key.js";
import type { Reference } from "./reference.js";

/** What one mapper has prepared for one kind of entity. */
export interface EntityModel {
  readonly mapping: RecordMapping;
  readonly relations: readonly RelationModel[];
  /** The portals that a read of the entity asks for. */
  readonly portals: readonly PortalSelector[];
  /** The keys by which relations point at the entity. */
  readonly keys: readonly Key[];
  readonly pageSize: number;
  /** Takes on an object that the user made, as an unsaved entity with its defaults. It can be repeated. */
  enlist(entity: object, context: Context): EntityState;
}

/** The model of an entity that an entity file declares. */
export interface MappedModel extends EntityModel {
  readonly shape: Shape<EntityMetadata>;
}

/** What one mapper has prepared for one relation. */
export interface RelationModel {
  readonly metadata: RelationMetadata;
  /** The dotted path of the property. */
  readonly property: string;
  /** `Invoice.customer`, for messages. */
  readonly label: string;
  /** The relation's place among its owner's relations. */
  readonly index: number;
  /** The place of its portal among its owner's portals. */
  readonly portalIndex: number;
  /** The target's key as the owner's layout shows it: `Table::Field`. */
  readonly relatedKeyField: string;
  readonly key: Key;
  readonly owner: MappedModel;
  readonly target: MappedModel;
  readonly inverse: RelationModel | undefined;
  /** Set on a many-to-many. */
  readonly linkEnds: LinkEnds | undefined;
  readonly batchSize: number;
  readonly onInvalidValue: InvalidValueHandler | undefined;
  // These two are handed in rather than imported, since both depend on the proxies that call them.
  load(references: readonly Reference[], options: LoadOptions): Promise<void>;
  toJson(value: unknown): Json | undefined;
}

/** The two owning sides of a many-to-many's link entity. */
export interface LinkEnds {
  readonly toOwner: RelationModel;
  readonly toTarget: RelationModel;
}

export interface LoadOptions {
  /** Fills the last request with references from the same result. */
  readonly withNeighbours?: boolean;
  readonly signal?: AbortSignal | undefined;
}

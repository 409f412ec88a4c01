/** Where an element stands in its entity file. */
export interface Source {
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
}

/** Anything that is mapped to a property. */
export interface Member {
  readonly property: string;
  /** The properties that lead from the entity to this one: longer than one inside an embeddable. */
  readonly path: readonly string[];
  readonly source: Source;
}

export interface FieldMetadata extends Member {
  /** The name on the layout, with the prefixes of the embeddables around it. */
  readonly name: string;
  /** A built-in type or the name of a custom one. */
  readonly type: string;
  readonly readOnly: boolean;
  readonly repeatable: boolean;
  readonly required: boolean;
  /** True for a secret too. */
  readonly jsonExclude: boolean;
  /** Set where the value must also stay out of a spread, a log and an error. */
  readonly secret?: true | undefined;
  readonly default: string | undefined;
  /** Set where the mapper fills the field of a new entity. */
  readonly generated?: "uuid" | undefined;
  /** The known values, as FileMaker stores them. Where they are `closed`, the field holds no others, or is empty. */
  readonly known?: { readonly values: readonly string[]; readonly closed: boolean } | undefined;
  /** On a boolean, the texts that stand for true and false. That for false may be empty. */
  readonly flag?: { readonly true: string; readonly false: string } | undefined;
  /** Set on SimpleFM's names `record-id` and `mod-id`, which read the record's id where the layout has no such field. */
  readonly standsFor?: "recordId" | "modId" | undefined;
  readonly comment?: string | undefined;
}

/** One level of a collection's order. */
export interface OrderMetadata {
  /** A field of the relation's target. */
  readonly field: FieldMetadata;
  readonly direction: "asc" | "desc";
}

export type RelationKind =
  "one-to-many" | "many-to-one" | "one-to-one-owning" | "one-to-one-inverse" | "many-to-many";

export interface RelationMetadata extends Member {
  readonly kind: RelationKind;
  /** True where the property is a collection. */
  readonly toMany: boolean;
  /** The entity on whose layout the relation is read. */
  readonly owner: EntityMetadata;
  readonly target: EntityMetadata;
  /** The table occurrence of its portal. Empty where it has none, and loads by its foreign key. */
  readonly targetTable: string;
  /** The target's identifying field as its own layout names it, without `targetTable::`. Empty where it has none. */
  readonly targetFieldName: string;
  /** The target's mapping of `targetFieldName`, where it has one. */
  readonly targetField: FieldMetadata | undefined;
  /** The target's property for the key: `targetField`, or its record id. Every writable owning side has one. */
  readonly targetKey: Member | undefined;
  /** On an owning side, the field that holds the target's key, with any embeddable prefixes. */
  readonly foreignKey: string | undefined;
  readonly portal: string | undefined;
  /** The order of a collection that has no portal. Empty where the file gives none. */
  readonly orderBy: readonly OrderMetadata[];
  readonly eager: boolean;
  readonly readOnly: boolean;
  readonly cascade: { readonly save: boolean; readonly delete: boolean; readonly orphans: boolean };
  /** Deleting the owner leaves the targets, although `cascade.orphans` is set. */
  readonly keepOnDelete?: boolean | undefined;
  /** The target's relation that points back, where it is named or obvious. Set on both sides. */
  readonly inverse: RelationMetadata | undefined;
  /** On a many-to-many, the link entity and its two owning relations. */
  readonly link: LinkMetadata | undefined;
}

export interface LinkMetadata {
  readonly entity: EntityMetadata;
  readonly toOwner: RelationMetadata;
  readonly toTarget: RelationMetadata;
}

/** The members that one entity file declares. */
export interface Structure {
  readonly className: string;
  readonly recordId: Member | undefined;
  readonly fields: readonly FieldMetadata[];
  readonly embeddables: readonly EmbeddableMetadata[];
  readonly relations: readonly RelationMetadata[];
}

/** One use of an embeddable. Its members carry the names and paths that they have in the host entity. */
export interface EmbeddableMetadata extends Member, Structure {
  /** Its own prefix, after those of the embeddables around it. */
  readonly fieldNamePrefix: string;
}

export interface EntityMetadata extends Structure {
  /** The last segment of the class name where that is unique, else the whole class name. */
  readonly name: string;
  /** Empty for an embeddable, and for an entity that lives in its owner's portal or is read by `table`. */
  readonly layout: string;
  /** The table occurrence, for OData: by default the layout's name. Empty where the class has neither. */
  readonly table: string;
  /** The field marked `key`, or else that of the property `id`. */
  readonly key: FieldMetadata | undefined;
  readonly interfaceName: string | undefined;
  /** The entity's own fields, then those of its embeddables at every depth. */
  readonly allFields: readonly FieldMetadata[];
  /** The entity's own relations, then those of its embeddables at every depth. */
  readonly allRelations: readonly RelationMetadata[];
  readonly source: Source;
}

/** A validated, linked and frozen set of entities. */
export interface Metadata {
  /** Every entity, embeddables too, ordered by class name. */
  readonly entities: readonly EntityMetadata[];
  /** Looks an entity up by its class name, or by a unique last segment. Throws `UsageError` otherwise. */
  entity(name: string): EntityMetadata;
}

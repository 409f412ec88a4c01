import type { PortalSelector } from "../client/port.js";
import { UsageError } from "../errors/index.js";
import { declaredMapping } from "../mapping/declared-mapping.js";
import { type ClassOrFactory, instancesOf } from "../mapping/instances.js";
import type { InvalidValueHandler } from "../mapping/invalid-fields.js";
import { MappedField } from "../mapping/mapped-field.js";
import { kindOf, pathName } from "../mapping/properties.js";
import { type RelationView, Serializer } from "../mapping/serializer.js";
import { Shape, type ShapeParts } from "../mapping/shape.js";
import type { EntityMetadata, FieldMetadata, Metadata, RelationMetadata } from "../metadata/model.js";
import type { LinkEnds, MappedModel, RelationModel } from "../relations/entity-model.js";
import { Key } from "../relations/key.js";
import { load } from "../relations/loader.js";
import { enlist } from "../relations/new-entity.js";
import { relatedIn } from "../relations/relation-view.js";
import type { FieldType } from "../values/field-type.js";
import { createTypeResolver, type ValueOptions } from "../values/registry.js";

/** The options of a mapper that shape its entities. */
interface ModelOptions extends ValueOptions {
  readonly metadata: Metadata;
  readonly classes?: Readonly<Record<string, ClassOrFactory | undefined>> | undefined;
  readonly onInvalidValue?: InvalidValueHandler | undefined;
  readonly pageSize: number;
  readonly batchSize: number;
}

interface OpenModel extends MappedModel {
  readonly relations: RelationModel[];
  readonly portals: PortalSelector[];
  readonly keys: Key[];
}

/** Everything that one mapper prepares from the metadata, once. */
export class Models implements RelationView {
  readonly typeOf: (field: FieldMetadata) => FieldType;
  readonly #options: ModelOptions;
  readonly #models = new Map<EntityMetadata, OpenModel>();
  readonly #relations = new Map<RelationMetadata, RelationModel>();

  constructor(options: ModelOptions) {
    this.#options = options;
    this.typeOf = createTypeResolver(options);
    const classes = classesByName(options);
    const parts: ShapeParts = {
      field: (field) =>
        new MappedField(field, this.typeOf(field), Object.hasOwn(options.types ?? {}, field.type)),
      instances: (className) => instancesOf(className, classes.get(className)),
      serialize: (holder, shape) => new Serializer(this, "stringify").serialize(holder, shape),
    };
    const entities = options.metadata.entities.filter(({ layout }) => layout !== "");
    for (const entity of entities) this.#addEntity(new Shape(entity, parts));
    for (const entity of entities) for (const relation of entity.allRelations) this.#addRelation(relation);
  }

  /** The model of an entity, by the name that a user gives. */
  named(name: string): MappedModel {
    const model = this.#models.get(this.#options.metadata.entity(name));
    if (model) return model;
    throw new UsageError(`${name} has no layout, so it can be embedded but has no repository.`, {
      code: "no-layout",
    });
  }

  relation(metadata: RelationMetadata): RelationModel {
    return this.#relations.get(metadata) as RelationModel;
  }

  related(value: unknown, relation: RelationMetadata): ReturnType<RelationView["related"]> {
    return relatedIn(value, this.relation(relation));
  }

  targetShape(relation: RelationMetadata): Shape {
    return this.relation(relation).target.shape;
  }

  #addEntity(shape: Shape<EntityMetadata>): void {
    const model: OpenModel = {
      shape,
      mapping: declaredMapping(shape, this.#options.onInvalidValue),
      relations: [],
      portals: [],
      keys: [],
      pageSize: this.#options.pageSize,
      enlist: (entity, context) => enlist(model, entity, context),
    };
    this.#models.set(shape.metadata, model);
  }

  #addRelation(metadata: RelationMetadata): void {
    const owner = this.#models.get(metadata.owner) as OpenModel;
    const target = this.#models.get(metadata.target) as OpenModel;
    const { targetTable: table, portal: name, inverse, link } = metadata;
    const shared = owner.portals.findIndex((portal) => portal.table === table && portal.name === name);
    const resolve = this.relation.bind(this);
    const relation: RelationModel = {
      metadata,
      property: pathName(metadata),
      label: `${metadata.owner.name}.${pathName(metadata)}`,
      index: owner.relations.length,
      portalIndex: shared >= 0 ? shared : owner.portals.push({ table, name }) - 1,
      relatedKeyField: `${table}::${metadata.targetFieldName}`,
      key: this.#keyOf(target, metadata),
      owner,
      target,
      get inverse(): RelationModel | undefined {
        return inverse && resolve(inverse);
      },
      get linkEnds(): LinkEnds | undefined {
        return link && { toOwner: resolve(link.toOwner), toTarget: resolve(link.toTarget) };
      },
      batchSize: this.#options.batchSize,
      onInvalidValue: this.#options.onInvalidValue,
      load,
      toJson: (value) => new Serializer(this, "stringify").relation(value, metadata),
    };
    owner.relations.push(relation);
    this.#relations.set(metadata, relation);
  }

  #keyOf(target: OpenModel, { targetFieldName, targetField }: RelationMetadata): Key {
    const known = target.keys.find((key) => key.field === targetFieldName);
    if (known) return known;
    const exact = targetField?.type === "float" ? { ...targetField, type: "decimal" } : targetField;
    const key = new Key(
      targetFieldName,
      targetField && this.typeOf(targetField),
      exact && this.typeOf(exact),
    );
    target.keys.push(key);
    return key;
  }
}

function classesByName({ classes = {}, metadata }: ModelOptions): Map<string, ClassOrFactory> {
  const byName = new Map<string, ClassOrFactory>();
  for (const [name, source] of Object.entries(classes)) {
    if (typeof source !== "function") {
      throw new UsageError(
        `classes.${name} must be a class or a factory function, and is ${kindOf(source)}.`,
        {
          code: "invalid-option",
        },
      );
    }
    byName.set(metadata.entity(name).className, source);
  }
  return byName;
}

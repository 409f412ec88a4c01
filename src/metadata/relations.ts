import { didYouMean } from "../errors/suggest.js";
import type { Declaration, RelationDeclaration } from "./declaration.js";
import type { Faults } from "./faults.js";
import {
  type Draft,
  dottedPath,
  type FlatEntity,
  type RelationSite,
  structuresOf,
  wasDropped,
} from "./flatten.js";
import type { FieldMetadata, Member, RelationMetadata, Source } from "./model.js";

/** A relation that has its target, but not yet its inverse or its link. */
export interface BoundRelation {
  readonly relation: Draft<RelationMetadata>;
  readonly declaration: RelationDeclaration;
  readonly target: FlatEntity;
  readonly linkEntity: FlatEntity | undefined;
}

type EntityResolver = (name: string, source: Source) => FlatEntity | undefined;
type OwningDeclaration = Declaration<"many-to-one" | "one-to-one-owning">;
type Keys = Pick<RelationMetadata, "targetFieldName" | "targetField" | "targetKey" | "foreignKey">;

/** Gives each of an entity's relations its target, and puts it into the model. */
export function bindRelations(owner: FlatEntity, resolve: EntityResolver, faults: Faults): BoundRelation[] {
  const storedEntity: EntityResolver = (name, source) => {
    const found = resolve(name, source);
    if (found?.entity.layout !== "") return found;
    return faults.add(source, `"${name}" has no layout, so it can be embedded but not related to.`);
  };
  const bound: BoundRelation[] = [];
  for (const site of owner.sites) {
    const { declaration } = site;
    const target = storedEntity(declaration["target-entity"], declaration.at("target-entity"));
    const linkEntity =
      declaration.kind === "many-to-many"
        ? storedEntity(declaration["link-entity"], declaration.at("link-entity"))
        : undefined;
    if (!target) {
      owner.dropped.push(dottedPath(site.member));
      continue;
    }
    const relation = toRelation(site, owner, target, faults);
    if (!relation.toMany && !relation.eager && target.entity.interfaceName === undefined) {
      faults.add(
        declaration.at("target-entity"),
        `The lazy relation "${relation.property}" needs an interface-name on ${target.entity.name}. ` +
          `Add one in ${target.entity.source.file}, or set eager-hydration="true" here.`,
      );
    }
    site.siblings.push(relation);
    bound.push({ relation, declaration, target, linkEntity });
  }
  owner.entity.allRelations = structuresOf(owner.entity).flatMap(({ relations }) => relations);
  return bound;
}

function toRelation(
  site: RelationSite,
  owner: FlatEntity,
  target: FlatEntity,
  faults: Faults,
): RelationMetadata {
  const { declaration } = site;
  const { kind } = declaration;
  const owning = kind === "many-to-one" || kind === "one-to-one-owning" ? declaration : undefined;
  const cascade = (kind === "many-to-many" ? undefined : declaration.cascade) ?? [];
  const targetFieldName = withoutTable(declaration["target-field-name"], declaration["target-table"]);
  if (targetFieldName === "" && declaration["target-field-name"] !== "") {
    faults.add(declaration.at("target-field-name"), '"target-field-name" names a table but no field.');
  }
  const targetField = target.entity.allFields.find(
    (field) => field.name === targetFieldName && canBeKey(field),
  );
  return {
    ...site.member,
    kind,
    toMany: kind === "one-to-many" || kind === "many-to-many",
    owner: owner.entity,
    target: target.entity,
    targetTable: declaration["target-table"],
    targetFieldName,
    targetField,
    targetKey: targetField,
    foreignKey: owning && site.fieldNamePrefix + owning.name,
    ...(owning && owningKey(owning, targetFieldName, target, faults)),
    portal: declaration.portal,
    eager: declaration["eager-hydration"],
    readOnly: owning?.["read-only"] ?? false,
    cascade: {
      save: cascade.includes("save"),
      delete: cascade.includes("delete"),
      orphans: cascade.includes("orphans"),
    },
    inverse: undefined,
    link: undefined,
  };
}

/** Finds the target's property whose value an owning side writes as its foreign key. */
function owningKey(
  declaration: OwningDeclaration,
  fieldName: string,
  target: FlatEntity,
  faults: Faults,
): Partial<Keys> | undefined {
  const { name: entity, allFields } = target.entity;
  const property = declaration["target-property-name"];
  const source = declaration.at(property ? "target-property-name" : "target-field-name");
  const mappings = allFields.filter(({ name }) => name === fieldName);
  const field = property
    ? allFields.find((field) => dottedPath(field) === property)
    : (mappings.find(canBeKey) ?? mappings[0]);

  if (!field && property) {
    const recordIds = structuresOf(target.entity).flatMap(({ recordId }): Member[] =>
      recordId ? [recordId] : [],
    );
    const recordId = recordIds.find((member) => dottedPath(member) === property);
    if (recordId) return { targetKey: recordId };
    if (wasDropped(target, property)) return undefined;
    const suggestion =
      didYouMean(property, [...allFields, ...recordIds].map(dottedPath)) ||
      suggestMapping(mappings, fieldName);
    return faults.add(source, `${entity} has no field or record-id property "${property}".${suggestion}`);
  }
  // An empty name has a fault of its own, and a read-only side needs no value to write.
  if (fieldName.trim() === "" || (!field && declaration["read-only"])) return undefined;
  if (!field) {
    const names = allFields.map(({ name }) => name);
    const advice = didYouMean(fieldName, names) || " Map it there, so that its value can be the foreign key.";
    return faults.add(source, `${entity} maps no field "${fieldName}".${advice}`);
  }
  const subject = `${entity}.${dottedPath(field)}`;
  // SimpleFM finds a lazy target by the field and writes the property, so the two may differ where only one is used.
  if (field.name !== fieldName && !declaration["eager-hydration"]) {
    // The foreign key holds another value than the key, so only the portal can identify the target.
    if (declaration["read-only"]) return { foreignKey: undefined };
    const mismatch = `${subject} maps the field "${field.name}", but target-field-name is "${fieldName}".`;
    return faults.add(source, `${mismatch} Both must name the key.${suggestMapping(mappings, fieldName)}`);
  }
  if (!canBeKey(field)) {
    return faults.add(
      source,
      `${subject} is ${field.repeatable ? "repeatable" : "a stream"}, so it cannot be a key.`,
    );
  }
  return { targetFieldName: field.name, targetField: field, targetKey: field };
}

function suggestMapping([mapping]: readonly FieldMetadata[], fieldName: string): string {
  return mapping ? ` The property for "${fieldName}" is "${dottedPath(mapping)}".` : "";
}

function canBeKey(field: FieldMetadata): boolean {
  return !field.repeatable && field.type !== "stream";
}

/** FileMaker ignores case in the names of tables. */
function withoutTable(fieldName: string, table: string): string {
  const prefix = `${table}::`;
  const hasPrefix = fieldName.slice(0, prefix.length).toLowerCase() === prefix.toLowerCase();
  return hasPrefix ? fieldName.slice(prefix.length) : fieldName;
}

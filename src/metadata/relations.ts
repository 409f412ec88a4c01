import type { RelationDeclaration } from "./declaration.js";
import type { Faults } from "./faults.js";
import { type Draft, dottedPath, type FlatEntity, type RelationSite, structuresOf } from "./flatten.js";
import type { RelationMetadata, Source } from "./model.js";
import { parseOrder } from "./order.js";
import { targetKeys } from "./target-keys.js";

/** A relation that has its target, but not yet its inverse or its link. */
export interface BoundRelation {
  readonly relation: Draft<RelationMetadata>;
  readonly declaration: RelationDeclaration;
  readonly target: FlatEntity;
  readonly linkEntity: FlatEntity | undefined;
}

type EntityResolver = (name: string, source: Source) => FlatEntity | undefined;

/** Gives each of an entity's relations its target, and puts it into the model. */
export function bindRelations(owner: FlatEntity, resolve: EntityResolver, faults: Faults): BoundRelation[] {
  const related = (name: string, source: Source, inPortal: boolean): FlatEntity | undefined => {
    const found = resolve(name, source);
    if (inPortal || found?.entity.table !== "") return found;
    return faults.add(
      source,
      `"${name}" has no layout, so it can only be embedded, or read from a portal by a one-to-many or ` +
        'one-to-one-inverse with eager-hydration="true". Give it a layout or, for OData, a table.',
    );
  };
  const bound: BoundRelation[] = [];
  for (const site of owner.sites) {
    const { declaration } = site;
    const inPortal =
      declaration["eager-hydration"] &&
      (declaration.kind === "one-to-many" || declaration.kind === "one-to-one-inverse");
    const target = related(declaration["target-entity"], declaration.at("target-entity"), inPortal);
    const linkEntity =
      declaration.kind === "many-to-many"
        ? related(declaration["link-entity"], declaration.at("link-entity"), false)
        : undefined;
    if (!target) {
      owner.dropped.push(dottedPath(site.member));
      continue;
    }
    const relation = toRelation(site, owner, target, faults);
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
  return {
    ...site.member,
    kind,
    toMany: kind === "one-to-many" || kind === "many-to-many",
    owner: owner.entity,
    target: target.entity,
    targetTable: declaration["target-table"] ?? "",
    foreignKey: owning && site.fieldNamePrefix + owning.name,
    ...targetKeys(declaration, target, faults),
    portal: declaration.portal,
    orderBy: parseOrder(declaration, target, faults),
    eager: declaration["eager-hydration"],
    readOnly: declaration["read-only"],
    cascade: {
      save: cascade.includes("save"),
      delete: cascade.includes("delete"),
      orphans: cascade.includes("orphans"),
    },
    keepOnDelete: kind !== "many-to-many" && declaration["keep-on-delete"],
    inverse: undefined,
    link: undefined,
  };
}

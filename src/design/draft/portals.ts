import type { Layout, Portal, Relationship, Table } from "../model.js";
import type { Drafting, EntityDraft, RelationDraft } from "./drafting.js";
import { addOwningSides, orderOf, sortOf, withoutLayout } from "./foreign-keys.js";
import type { Join } from "./joins.js";
import { isAmbiguous } from "./layout-choice.js";
import { singular } from "./names.js";
import { fitsInXml } from "./xml-text.js";

/** Turns the portals of entities' layouts into relations. */
export class Portals {
  /** The relationships that some portal's relation follows, by their pairs of occurrences. */
  readonly #followed = new Set<string>();
  /** The entities that live in portals, by the fields that they show, each with the join to its first owner. */
  readonly #portalEntities = new Map<string, { entity: EntityDraft; join: Join | undefined }>();
  readonly #drafting: Drafting;

  constructor(drafting: Drafting) {
    this.#drafting = drafting;
  }

  addRelations(): void {
    const drafting = this.#drafting;
    for (const owner of [...drafting.entities]) {
      const { layout } = owner;
      for (const portal of layout?.portals ?? []) {
        const reason = layout && this.#map(owner, layout, portal);
        if (reason) owner.gaps.add(`The portal on "${portal.occurrence}" is not mapped: ${reason}.`);
      }
    }
    for (const { entity, join } of this.#portalEntities.values()) {
      addOwningSides(entity, drafting, join);
      // It would be taken for the other side of a portal that follows a different relationship.
      const others = entity.relations.filter(
        ({ target }) => !target.relations.some((r) => r.target === entity),
      );
      entity.relations.splice(0, Number.POSITIVE_INFINITY, ...others);
    }
  }

  follows(relationship: Relationship): boolean {
    return this.#followed.has(pairOf(relationship));
  }

  /** @returns The reason, where the portal gives no relation. */
  #map(owner: EntityDraft, layout: Layout, portal: Portal): string | undefined {
    const { graph, joins, options, toDo } = this.#drafting;
    const path = graph.path(owner.occurrence, portal.occurrence);
    const table = graph.table(portal.occurrence);
    if (!path) return "its table is not related to the layout's";
    const last = path.at(-1);
    if (!last) return "it lists the found set, not related records";
    if (!table) return "the export does not hold its table";
    if (!fitsInXml(portal.occurrence + (portal.name ?? ""))) return "XML cannot hold its name";

    const plain = joins.behind(layout, portal);
    const main = this.#drafting.mainEntity(table);
    const owning =
      plain && this.#owningSide(plain.fromParent ? main : owner, plain.fromParent ? owner : main, plain.join);
    if (owning && !portal.filter && (!plain.fromParent || this.#isFoundByKey(owner, owning, portal, last)))
      return undefined;

    if (isAmbiguous(portal, layout)) {
      toDo.add(
        `Give each portal on "${portal.occurrence}" of the layout "${layout.name}" an object name of its own.`,
      );
      return "the layout has a second one, and no name tells them apart";
    }
    if (!main && options.leftOut?.has(table.name)) return withoutLayout(table, this.#drafting);
    if (portal.fields.length === 0) {
      toDo.add(`Put a field in the portal on "${portal.occurrence}" of the layout "${layout.name}".`);
      return "it shows no field";
    }

    const target = main ?? this.#portalEntity(table, portal, plain?.join);
    const verdicts = path.map((hop) => joins.judge(hop));
    const isToOne = verdicts.every((each) => each.join && (!each.fromParent || each.join.isOneToOne));
    const isOwner = plain?.fromParent === true;
    const mappedBy = isOwner ? owning : undefined;
    const ownsRows = isOwner && !main;
    const rivals = layout.portals.filter(({ occurrence }) => occurrence === portal.occurrence);
    const portalName = rivals.length > 1 ? portal.name : undefined;
    const isFirst = !options.isInferred && !owner.relations.some((relation) => relation.target === target);
    const isPlainName = isFirst && plain !== undefined && !portal.filter;
    const plainName = isToOne ? singular(target.className) : target.className;
    owner.relations.push({
      kind: isToOne ? "one-to-one-inverse" : "one-to-many",
      name: portalName ?? (isPlainName ? plainName : (portal.name ?? portal.occurrence)),
      target,
      mappedBy,
      readOnly: mappedBy ? mappedBy.readOnly : !ownsRows,
      targetTable: portal.occurrence,
      portal: portalName,
      cascade: ownsRows ? (last.right.allowsCreation ? "save orphans" : "save") : undefined,
    });
    for (const hop of path) this.#followed.add(pairOf(hop));
    return undefined;
  }

  #owningSide(
    child: EntityDraft | undefined,
    parent: EntityDraft | undefined,
    join: Join,
  ): RelationDraft | undefined {
    return child?.relations.find((relation) => relation.join === join && relation.target === parent);
  }

  /** Whether a relation without a portal gives the same records as this portal, in the same order. */
  #isFoundByKey(owner: EntityDraft, owning: RelationDraft, portal: Portal, hop: Relationship): boolean {
    const inverse = owner.relations.find(({ mappedBy, targetTable }) => mappedBy === owning && !targetTable);
    if (!inverse || inverse.kind === "one-to-one-inverse") return inverse !== undefined;
    const order = orderOf(sortOf(portal, hop), inverse.target, this.#drafting);
    return order !== undefined && JSON.stringify(order) === JSON.stringify(inverse.order);
  }

  /** An entity in a portal must find all its fields there, so portals share one only where they show the same. */
  #portalEntity(table: Table, portal: Portal, join: Join | undefined): EntityDraft {
    const shown = portal.fields.map(({ occurrence, field }) => [
      occurrence === portal.occurrence || occurrence,
      field,
    ]);
    const signature = JSON.stringify([table.name, shown.sort()]);
    const known = this.#portalEntities.get(signature);
    if (known) return known.entity;
    const isFirst = !this.#drafting.entities.some((entity) => entity.table === table);
    const entity = this.#drafting.addEntity(isFirst ? table.name : portal.occurrence, table, portal);
    this.#portalEntities.set(signature, { entity, join });
    return entity;
  }
}

function pairOf({ left, right }: Relationship): string {
  return JSON.stringify([left.occurrence, right.occurrence].sort());
}

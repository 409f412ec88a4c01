import type { FieldDescription, LayoutDescription } from "../../client/port.js";
import { TYPE_BY_RESULT } from "../../design/drift-fields.js";
import { NAMESPACE } from "../../metadata/schema.generated.js";
import {
  type Inference,
  type InferredRelation,
  inferRelations,
  primaryKey,
  type UnmappedPortal,
} from "./infer-relations.js";
import { className, propertyName, UniqueNames, withoutKeyMarks } from "./names.js";
import { comment, fitsInXml, tag } from "./xml-text.js";

/** An entity file that is yet to be written. */
export interface EntityFile {
  readonly fileName: string;
  readonly xml: string;
  /** How many fields and portals have a comment in place of a mapping. */
  readonly unmapped: number;
}

/** The names of one entity, which must be settled before other entities can refer to them. */
interface Draft {
  readonly layout: LayoutDescription;
  readonly className: string;
  readonly relations: readonly Inference[];
  readonly properties: UniqueNames;
  readonly fields: ReadonlyMap<FieldDescription, string>;
}

/** Gives an entity file for each layout. Together they load, and fit those layouts. */
export function draftEntities(described: readonly LayoutDescription[]): EntityFile[] {
  const layouts = described.map(withMappableFields);
  const relations = inferRelations(layouts);
  const classNames = new UniqueNames();
  const drafts = layouts.map((layout): Draft => {
    const own = relations.get(layout) ?? [];
    const properties = new UniqueNames();
    properties.claim("recordId");
    const plain = layout.fields.filter((field) => !own.some((r) => "target" in r && r.foreignKey === field));
    const fields = new Map(plain.map((field) => [field, properties.claim(propertyName(field.name))]));
    return {
      layout,
      className: classNames.claim(className(layout.name)),
      relations: own,
      properties,
      fields,
    };
  });

  return drafts.map((draft, index) => {
    const unwritable = (described[index]?.fields ?? []).filter(({ name }) => !fitsInXml(name));
    const notes = unwritable.map(({ name }) =>
      comment(`XML cannot hold the name of field ${JSON.stringify(name)}.`),
    );
    const unmapped = unwritable.length + draft.relations.filter((relation) => "reason" in relation).length;
    return { fileName: `${draft.className}.xml`, xml: render(draft, drafts, notes), unmapped };
  });
}

/** A layout may show a field twice, and keeps a nameless place for a field that was deleted. */
function withMappableFields(layout: LayoutDescription): LayoutDescription {
  const named = layout.fields.filter(({ name }) => name.trim() !== "" && fitsInXml(name));
  return {
    ...layout,
    fields: [...new Map(named.map((field) => [field.name, field])).values()],
    portals: layout.portals.filter(
      ({ table, name }) => table.trim() !== "" && fitsInXml(table + (name ?? "")),
    ),
  };
}

function render(draft: Draft, drafts: readonly Draft[], notes: readonly string[]): string {
  const isAwaited = drafts.some(({ relations }) =>
    relations.some(
      (relation) => "target" in relation && relation.foreignKey && relation.target === draft.layout,
    ),
  );
  const root = {
    xmlns: NAMESPACE,
    "class-name": draft.className,
    layout: draft.layout.name,
    "interface-name": isAwaited && draft.className,
  };
  const inferred = draft.relations.flatMap((r) => ("target" in r ? [relationTag(r, draft, drafts)] : []));
  const key = primaryKey(draft.layout);
  const fields = [...draft.fields].map(([field, property]) => fieldTag(field, property, field === key));
  const sections = [
    [tag("record-id", { property: "recordId" }), ...fields, ...notes],
    inferred.length > 0
      ? [comment("Inferred from names. Compare them with the relationship graph."), ...inferred]
      : [],
    ...draft.relations.map((relation) => ("reason" in relation ? [unmappedComment(relation)] : [])),
  ].filter((section) => section.length > 0);
  const body = sections.map((section) => `  ${section.join("\n").replaceAll("\n", "\n  ")}`).join("\n\n");
  return `<?xml version="1.0" encoding="UTF-8"?>\n${tag("entity", root, ">")}\n${body}\n</entity>\n`;
}

function fieldTag(field: FieldDescription, property: string, isKey: boolean): string {
  // A global's value belongs to the session, and a related field's to another record.
  const readOnly = field.type !== "normal" || field.global || field.name.includes("::");
  return tag("field", {
    name: field.name,
    property,
    // A bigint compares with ===, as a key must, and holds the 58 digits of Get(UUIDNumber).
    type: isKey && field.result === "number" ? "bigint" : TYPE_BY_RESULT[field.result],
    repeatable: field.repetitions > 1,
    "read-only": readOnly,
  });
}

function relationTag(relation: InferredRelation, owner: Draft, drafts: readonly Draft[]): string {
  const { table, portal, targetKey, foreignKey } = relation;
  const target = drafts.find(({ layout }) => layout === relation.target);
  const wanted = foreignKey ? withoutKeyMarks(foreignKey.name).join(" ") : (portal ?? table);
  return tag(foreignKey ? "many-to-one" : "one-to-many", {
    name: foreignKey?.name,
    property: owner.properties.claim(propertyName(wanted)),
    "target-entity": target?.className,
    "target-table": table,
    "target-field-name": targetKey.name,
    "target-property-name": foreignKey && target?.fields.get(targetKey),
    portal,
  });
}

function unmappedComment({ table, portal, reason }: UnmappedPortal): string {
  const template = tag("one-to-many", {
    property: propertyName(portal ?? table),
    "target-entity": "?",
    "target-table": table,
    "target-field-name": "?",
    portal,
  });
  return comment(`The portal on "${table}" is not mapped: ${reason}.\n${template}`);
}

import type { LayoutDescription, PortalDescription } from "../client/port.js";
import { didYouMean } from "../errors/suggest.js";
import type { RelationMetadata } from "../metadata/model.js";
import { type Fault, findField, missingField, writableCalculation } from "./drift-fields.js";

/** What keeps a relation from being read or written through its owner's layout. */
export function relationFaults(relation: RelationMetadata, layout: LayoutDescription): Fault[] {
  const { foreignKey } = relation;
  if (foreignKey === undefined || relation.readOnly) return readFaults(relation, layout);
  const actual = findField(layout.fields, foreignKey);
  const writing = actual ? writableCalculation(actual) : [missingField(foreignKey, layout)];
  return [...writing, ...readFaults(relation, layout).filter(({ code }) => code !== "missing-field")];
}

function readFaults(relation: RelationMetadata, layout: LayoutDescription): Fault[] {
  const portals = matchingPortals(relation, layout);
  if (portals.length > 1 && relation.portal === undefined)
    return [ambiguousPortal(relation, layout, portals)];
  if (portals.length === 0 && (relation.toMany || relation.eager || relation.portal !== undefined)) {
    return [missingPortal(relation, layout)];
  }

  const key = related(relation, relation.targetFieldName);
  const needed = relation.eager
    ? relation.target.allFields.map(({ name }) => related(relation, name))
    : [key];
  const inPortal = portals.flatMap((portal) => portal.fields);
  const lacking = [...new Set(needed)].filter((name) => !findField(inPortal, name));
  if (lacking.length === 0) return [];

  if (!relation.toMany && !relation.eager) {
    const { foreignKey } = relation;
    if (findField(layout.fields, key)) return [];
    if (foreignKey !== undefined) {
      return findField(layout.fields, foreignKey) ? [] : [missingField(foreignKey, layout)];
    }
    if (portals.length === 0) return [missingPortal(relation, layout, `Place "${key}" on the layout.`)];
  }
  const names = inPortal.map(({ name }) => name);
  const purpose = relation.eager ? "eager hydration reads" : "identifies its rows";
  return lacking.map((field) => ({
    code: "missing-portal-field",
    field,
    message:
      `the portal on "${relation.targetTable}" of layout "${layout.name}" lacks "${field}", which ${purpose}.` +
      (didYouMean(field, names) || " Place the field in the portal."),
  }));
}

/** XML replies do not tell the names of portals, so a name counts only where some portal has one. */
function matchingPortals(relation: RelationMetadata, layout: LayoutDescription): PortalDescription[] {
  const onTable = layout.portals.filter(({ table }) => table === relation.targetTable);
  if (relation.portal === undefined || layout.portals.every(({ name }) => name === undefined)) return onTable;
  return onTable.filter(({ name, table }) => (name ?? table) === relation.portal);
}

function related({ targetTable }: RelationMetadata, name: string): string {
  return name.includes("::") ? name : `${targetTable}::${name}`;
}

function missingPortal(relation: RelationMetadata, layout: LayoutDescription, remedy?: string): Fault {
  const { targetTable, portal } = relation;
  const tables = layout.portals.map(({ table }) => table);
  const names = layout.portals.flatMap(({ table, name }) => (table === targetTable && name ? [name] : []));
  const misnamed = portal !== undefined && tables.includes(targetTable);
  const advice = misnamed
    ? didYouMean(portal, names) || " Give the portal that object name, or correct the portal attribute."
    : didYouMean(targetTable, tables) || ` ${remedy ?? "Add one, or correct target-table."}`;
  return {
    code: "missing-portal",
    message: `layout "${layout.name}" has no portal ${misnamed ? `named "${portal}" ` : ""}on "${targetTable}".${advice}`,
  };
}

function ambiguousPortal(
  { targetTable }: RelationMetadata,
  layout: LayoutDescription,
  portals: readonly PortalDescription[],
): Fault {
  const choices = portals.flatMap(({ name }) => (name === undefined ? [] : [`portal="${name}"`]));
  const remedy =
    choices.length > 0
      ? `Choose one with ${choices.join(" or ")}.`
      : "Base them on different table occurrences or, for the Data API, name one in the portal attribute.";
  return {
    code: "ambiguous-portal",
    message: `layout "${layout.name}" has ${portals.length} portals on "${targetTable}". ${remedy}`,
  };
}

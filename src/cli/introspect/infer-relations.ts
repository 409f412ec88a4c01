import type { FieldDescription, LayoutDescription } from "../../client/port.js";
import { keyMarks, stem, withoutKeyMarks } from "./names.js";

/** A relation that the names on two layouts suggest. FileMaker does not publish its relationships. */
export interface InferredRelation {
  readonly table: string;
  readonly portal: string | undefined;
  readonly target: LayoutDescription;
  readonly targetKey: FieldDescription;
  /** Set for a many-to-one; without it the relation is a one-to-many. */
  readonly foreignKey: FieldDescription | undefined;
  readonly inPortal: boolean;
}

/** A portal that gave no relation, and why. */
export interface UnmappedPortal {
  readonly table: string;
  readonly portal: string | undefined;
  readonly reason: string;
}

export type Inference = InferredRelation | UnmappedPortal;

/**
 * The relations of each layout. A wrong relation would link the wrong records, so one is given only where a
 * portal or a related field shows that the tables are related, and the names leave one reading.
 */
export function inferRelations(all: readonly LayoutDescription[]): Map<LayoutDescription, Inference[]> {
  const relations = new Map(all.map((layout) => [layout, fromPortals(layout, all)]));
  const addManyToOne = (layout: LayoutDescription, table: string, target: LayoutDescription): void => {
    const found = relations.get(layout) ?? [];
    const targetKey = primaryKey(target);
    const foreignKey = foreignKeyTo(target, table, layout);
    if (targetKey && foreignKey && !found.some((other) => other.table === table)) {
      found.push({ table, portal: undefined, target, targetKey, foreignKey, inPortal: false });
    }
  };

  for (const layout of all) {
    for (const table of new Set(layout.fields.flatMap(({ name }) => name.split("::").slice(0, -1)))) {
      const target = targetLayout(table, layout.fields, all);
      if (target) addManyToOne(layout, table, target);
    }
  }
  for (const [parent, found] of relations) {
    for (const relation of found) {
      if ("target" in relation && !relation.foreignKey)
        addManyToOne(relation.target, tableOf(parent), parent);
    }
  }
  return new Map([...relations].map(([layout, found]) => [layout, found.flatMap(oneForEachKey)]));
}

/** A foreign key is written by one property. Another portal that it seems to serve is left to the user. */
function oneForEachKey(relation: Inference, _: number, all: readonly Inference[]): Inference[] {
  if (!("target" in relation) || !relation.foreignKey) return [relation];
  const { table, portal, foreignKey } = relation;
  if (all.find((other) => "target" in other && other.foreignKey === foreignKey) === relation)
    return [relation];
  return relation.inPortal
    ? [{ table, portal, reason: `another relation has the key "${foreignKey.name}"` }]
    : [];
}

function fromPortals(layout: LayoutDescription, all: readonly LayoutDescription[]): Inference[] {
  return layout.portals.map(({ table, name, fields }): Inference => {
    const onTable = layout.portals.filter((other) => other.table === table);
    const portal = onTable.length > 1 ? name : undefined;
    const unmapped = (reason: string): UnmappedPortal => ({ table, portal, reason });
    if (onTable.filter((other) => other.name === name).length > 1) {
      return unmapped("several portals show that table, and no name tells them apart");
    }

    const target = targetLayout(table, fields, all);
    if (!target) return unmapped("none of the layouts that were read is known to show that table");
    const targetKey = primaryKey(target);
    if (!targetKey) return unmapped(`no single field of layout "${target.name}" is named like a primary key`);
    const key = `${table}::${targetKey.name}`;
    const foreignKey = foreignKeyTo(target, table, layout);
    if (!fields.some((field) => field.name === key)) return unmapped(`it does not show "${key}"`);
    return { table, portal, target, targetKey, foreignKey, inPortal: true };
  });
}

function tableOf(layout: LayoutDescription): string {
  return layout.table ?? layout.name;
}

/** The layout on a table occurrence, or else on the one that it is named after, as in `invoices_LINES`. */
function targetLayout(
  table: string,
  shown: readonly FieldDescription[],
  all: readonly LayoutDescription[],
): LayoutDescription | undefined {
  const size = (layout: LayoutDescription): number => (primaryKey(layout) ? layout.fields.length : 0);
  const best = (layouts: LayoutDescription[]): LayoutDescription | undefined =>
    layouts.sort((a, b) => size(b) - size(a))[0];
  const holdsShownFields = ({ fields }: LayoutDescription): boolean =>
    shown
      .filter(({ name }) => name.startsWith(`${table}::`))
      .every(({ name, result }) => fields.some((f) => `${table}::${f.name}` === name && f.result === result));
  const namedLike = (name: string): LayoutDescription[] =>
    all.filter((layout) => name !== "" && stem(tableOf(layout)) === name && holdsShownFields(layout));

  return (
    best(all.filter((layout) => tableOf(layout) === table)) ??
    best(namedLike(stem(table))) ??
    best(namedLike(stem(table.replace(/^.*_/, ""))))
  );
}

/** The fields whose names mark them as keys, each with the rest of its name: `_fk_Customer` gives customer. */
function keys({ fields }: LayoutDescription): { field: FieldDescription; marks: string[]; about: string }[] {
  return fields.flatMap((field) => {
    const { name, result, repetitions, global, type } = field;
    const marks = keyMarks(name);
    const canBeKey = (result === "text" || result === "number") && repetitions === 1 && type === "normal";
    if (!canBeKey || global || name.includes("::") || marks.length === 0) return [];
    return [{ field, marks, about: stem(withoutKeyMarks(name)) }];
  });
}

/** `ID`, `PrimaryKey`, `__pk_Invoice` or, on a layout of invoices, `InvoiceID`. */
export function primaryKey(layout: LayoutDescription): FieldDescription | undefined {
  const own = keys(layout).filter(
    ({ marks }) => !marks.some((mark) => ["fk", "kf", "foreign"].includes(mark)),
  );
  const ranks = [
    own.filter(({ marks, about }) => about === "" && marks.includes("primary")),
    own.filter(({ marks }) => marks.includes("pk") || marks.includes("kp")),
    own.filter(({ marks, about }) => about === "" && marks.join() !== "key"),
    own.filter(({ about }) => about === stem(tableOf(layout))),
  ];
  return only(ranks.find((rank) => rank.length > 0) ?? [])?.field;
}

/** The field of `layout` that holds the target's key. Keys that point both ways leave the direction open. */
function foreignKeyTo(
  target: LayoutDescription,
  table: string,
  layout: LayoutDescription,
): FieldDescription | undefined {
  const pointers = (from: LayoutDescription, names: readonly string[]): FieldDescription[] =>
    keys(from)
      .filter(({ field, about }) => about !== "" && names.includes(about) && field !== primaryKey(from))
      .map(({ field }) => field);
  if (pointers(target, [stem(tableOf(layout))]).length > 0) return undefined;
  // On invoices, `CustomerID` serves `inv_Customers`, but `referrer_Customers` has a key of its own.
  const isDirect = stem(tableOf(layout)).startsWith(stem(table.replace(/[^_]*$/, "")));
  const field = only(pointers(layout, [stem(table), ...(isDirect ? [stem(tableOf(target))] : [])]));
  return field?.result === primaryKey(target)?.result ? field : undefined;
}

function only<T>(items: readonly T[]): T | undefined {
  return items.length === 1 ? items[0] : undefined;
}

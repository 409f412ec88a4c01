import type { ValueList } from "../../client/port.js";
import type { Access } from "./access.js";
import { allPlacements, type Layout, type Placement, type Portal, valueListOf } from "./layout.js";
import type { Cell, StoredRecord } from "./table.js";

/** A record, among those that are listed with it: the found set, or the rows of a portal. */
export interface Listed {
  readonly record: StoredRecord;
  readonly among: () => readonly StoredRecord[];
}

/** A portal's rows, before its filter. */
export function portalRows(access: Access, portal: Portal, parent: Listed): readonly StoredRecord[] {
  if (portal.path.length === 0) return parent.among();
  return access.sort(access.related(parent.record, portal.path), portal.sort ?? []);
}

/** Reads the repetitions of a placed field, for a layout's record or for a row of its portal. */
export function cellReader(
  access: Access,
  { field, path, pathFromRow }: Placement,
  parent: Listed,
  row?: Listed,
): (repetition: number) => Cell {
  const [start, way] = row && pathFromRow ? [row, pathFromRow] : [parent, path];
  if (!field.summary) {
    const holder = access.first(start.record, way);
    return (repetition) => access.shown(holder, field, repetition);
  }
  const among = way.length === 0 ? start.among() : access.related(start.record, way);
  return () => access.withheld(field) ?? access.summarize(field, among);
}

/** The value lists that a layout's fields use. */
export function valueListsOf(access: Access, layout: Layout): ValueList[] {
  const names = new Set(allPlacements(layout).flatMap((placement) => valueListOf(placement) ?? []));
  return Array.from(names, (name) => ({ name, values: access.valueList(name) ?? [] }));
}

/** Lists the records of a reply. The found set is made only if a summary field or a portal asks for it. */
export function listed(
  records: readonly StoredRecord[],
  found: { readonly all: readonly StoredRecord[] },
): Listed[] {
  let all: readonly StoredRecord[] | undefined;
  const among = (): readonly StoredRecord[] => {
    all ??= found.all;
    return all;
  };
  return records.map((record) => ({ record, among }));
}

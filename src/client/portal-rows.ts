import type { PortalRow } from "./port.js";

/** Two portals that list the same records are as good as one with the fields of both. Others give nothing. */
export function mergeRows(rows: readonly PortalRow[], others: readonly PortalRow[]): PortalRow[] | undefined {
  const areSame =
    rows.length === others.length && rows.every((row, i) => row.recordId === others[i]?.recordId);
  if (!areSame) return undefined;
  return rows.map((row, i) => ({ ...row, fields: { ...others[i]?.fields, ...row.fields } }));
}

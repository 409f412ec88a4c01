import { UsageError } from "../../errors/index.js";
import type { SeedRow } from "../options.js";
import type { Access } from "./access.js";
import { toChanges } from "./cells.js";
import type { Layout } from "./database.js";
import { newRecord, reserveSerials } from "./writes.js";

function checkShape(layout: Layout, rows: readonly SeedRow[]): void {
  if (!Array.isArray(rows) || rows.some((row) => typeof row !== "object" || !row || Array.isArray(row))) {
    throw new UsageError(`The seed for "${layout.name}" must be an array of objects, by field name.`, {
      code: "invalid-seed",
    });
  }
  for (const { name, field, path } of layout.fields.values()) {
    if (path.length === 0 || !rows.some((row) => Object.hasOwn(row, name))) continue;
    throw new UsageError(`"${name}" is a related field: seed "${field.name}" in "${field.table.name}".`, {
      code: "invalid-seed",
    });
  }
}

/** Adds records as an import does: without validation, so that a test can start from bad data. */
export function seed(access: Access, layout: Layout, rows: readonly SeedRow[]): number[] {
  const { table } = layout;
  const { separator, globals } = access.database;
  checkShape(layout, rows);
  const batch = rows.map((row) => toChanges(table, row, separator));
  for (const changes of batch) reserveSerials(changes);
  return batch.map((changes) => {
    for (const { field, repetition, cell } of changes.filter((change) => change.field.global)) {
      globals.set(field, Object.assign([...(globals.get(field) ?? [])], { [repetition - 1]: cell }));
    }
    const record = newRecord(access, table, changes);
    access.put(table, record.id, record);
    return record.id;
  });
}

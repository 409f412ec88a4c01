import { invalidArgument } from "../arguments.js";
import { describeRequest } from "../http/request.js";
import type { FieldChanges, Write } from "../port.js";
import type { Message } from "./batch.js";
import { type Catalog, hasFields, tableIn } from "./catalog.js";
import { ACCEPT_JSON, type Purpose, purposeOf } from "./connection.js";
import { versionFilter } from "./filter.js";
import { tablePath } from "./names.js";
import type { Table } from "./schema.js";
import { writeBody } from "./values.js";

/** A write, checked and ready to send. */
export interface Change {
  readonly purpose: Purpose;
  readonly table: Table;
  /** The record to change or delete; absent for a new one. */
  readonly target: { readonly recordId: number; readonly modId?: number | undefined } | undefined;
  readonly fields: FieldChanges;
  /** Absent for an update without fields, which only checks its record. */
  readonly message: Message | undefined;
}

const PREFER_MINIMAL = { ...ACCEPT_JSON, prefer: "return=minimal" };

/** Checks a write against the schema, and spells it. */
export async function prepare(
  catalog: Catalog,
  write: Write,
  signal: AbortSignal | undefined,
): Promise<Change> {
  const { action, layout } = write;
  if (action !== "create" && action !== "update" && action !== "delete") {
    throw invalidArgument('The action of a write must be "create", "update" or "delete".');
  }
  const purpose = purposeOf(action, layout, signal);
  const fields = action === "delete" ? {} : write.fields;
  const names = Object.keys(fields);
  const table = tableIn(await catalog.schema(purpose, (schema) => hasFields(schema, layout, names)), purpose);
  const body = writeBody(table, fields, write.numberFields, describeRequest(purpose));
  if (action === "create") {
    return { purpose, table, fields, target: undefined, message: withJson("POST", tablePath(table), body) };
  }
  const target = { recordId: write.recordId, modId: write.modId };
  const path = filteredPath(table, target);
  const message: Message =
    action === "update" ? withJson("PATCH", path, body) : { method: "DELETE", path, headers: PREFER_MINIMAL };
  return {
    purpose,
    table,
    fields,
    target,
    message: action === "update" && names.length === 0 ? undefined : message,
  };
}

/** Where a change to a record goes. It is never the record's own URL, where a PATCH would bring it back if deleted. */
export function filteredPath(table: Table, { recordId, modId }: NonNullable<Change["target"]>): string {
  return `${tablePath(table)}?$filter=${versionFilter(recordId, modId)}`;
}

/** A request with a JSON body. */
export function withJson(method: "POST" | "PATCH", path: string, body: string): Message {
  return { method, path, headers: { ...PREFER_MINIMAL, "content-type": "application/json" }, body };
}

/** Names a change in a message, as in `update on table "Invoices", record 7`. */
export function describeChange({ purpose, target }: Change): string {
  return describeRequest(purpose) + (target ? `, record ${target.recordId}` : "");
}

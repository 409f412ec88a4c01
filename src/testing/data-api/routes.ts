import type { Operation } from "../http/exchange.js";
import type { Context } from "./context.js";
import { describeLayout } from "./describe.js";
import { findRecords, getRange, getRecord } from "./reads.js";
import type { Answer } from "./reply.js";
import { createRecord, deleteRecord, duplicateRecord, editRecord, runScript, upload } from "./writes.js";

/** The calls that need no layout, which the gateway answers itself. */
type Service = "product" | "databases" | "validate" | "login" | "logout" | "layouts" | "scripts" | "globals";

type Action = Service | ((context: Context) => Answer);

const D = "databases/*";
const L = `${D}/layouts/*`;

const ROUTES: readonly (readonly [method: string, path: string, operation: Operation, action: Action])[] = [
  ["GET", "productInfo", "other", "product"],
  ["GET", "databases", "other", "databases"],
  ["GET", "validateSession", "other", "validate"],
  ["POST", `${D}/sessions`, "login", "login"],
  ["DELETE", `${D}/sessions/*`, "logout", "logout"],
  ["GET", `${D}/layouts`, "layouts", "layouts"],
  ["GET", `${D}/scripts`, "other", "scripts"],
  ["PATCH", `${D}/globals`, "globals", "globals"],
  ["GET", L, "describe", describeLayout],
  ["GET", `${L}/records`, "find", getRange],
  ["POST", `${L}/_find`, "find", findRecords],
  ["POST", `${L}/records`, "create", createRecord],
  ["GET", `${L}/records/*`, "get", getRecord],
  ["PATCH", `${L}/records/*`, "update", editRecord],
  ["POST", `${L}/records/*`, "create", duplicateRecord],
  ["DELETE", `${L}/records/*`, "delete", deleteRecord],
  ["GET", `${L}/script/*`, "script", runScript],
  ["POST", `${L}/records/*/containers/*`, "upload", upload],
  ["POST", `${L}/records/*/containers/*/*`, "upload", upload],
];

export interface Route {
  readonly operation: Operation;
  readonly action: Action;
  /** What the stars stand for: the database first, then the layout. */
  readonly names: readonly string[];
}

function segmentsOf(path: string): string[] {
  try {
    // FileMaker's web server decodes a path before it routes it, so even `%2F` parts two segments.
    return decodeURIComponent(path).split("/").filter(Boolean);
  } catch {
    return [];
  }
}

/** Finds the route of the path after the version, or gives the HTTP status for having none. */
export function findRoute(method: string, path: string): Route | 404 | 405 {
  const segments = segmentsOf(path);
  let status: 404 | 405 = 404;
  for (const [verb, pattern, operation, action] of ROUTES) {
    const parts = pattern.split("/");
    if (parts.length !== segments.length || parts.some((part, at) => part !== "*" && part !== segments[at]))
      continue;
    if (verb === method) return { operation, action, names: segments.filter((_, at) => parts[at] === "*") };
    status = 405;
  }
  return status;
}

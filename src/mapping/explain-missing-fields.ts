import type { FileMakerClient } from "../client/port.js";
import { amend } from "../errors/amend.js";
import { FileMakerError } from "../errors/index.js";
import type { EntityMetadata } from "../metadata/model.js";
import { findDrift } from "./drift.js";

const FIELD_IS_MISSING = 102;

/** FileMaker's error 102 names no field, so the layout is asked which of the mapped ones it lacks. */
export async function explainMissingFields(
  error: unknown,
  entity: EntityMetadata,
  client: FileMakerClient,
): Promise<unknown> {
  if (!(error instanceof FileMakerError) || error.errorCode !== FIELD_IS_MISSING) return error;
  // The explanation is a courtesy: its own failure must not hide the error.
  const layout = await client.describe?.(entity.layout).catch(() => undefined);
  if (!layout) return error;
  const missing = findDrift(entity, layout).filter((issue) => issue.code === "missing-field");
  if (missing.length === 0) return error;
  const names = missing.map(({ field, file, line }) => `"${field}" (${file}:${line})`).join(", ");
  return amend(error, `The layout "${entity.layout}" lacks these fields of ${entity.name}: ${names}.`);
}

import type { RelationMetadata } from "./model.js";

/**
 * Whether a relation leaves its portal aside where there are no layouts. The targets of a many-to-many are two
 * relationships away, which OData does not reach, so they are found through the link records.
 */
export function skipsPortalOnTables({ link, eager }: RelationMetadata): boolean {
  return link !== undefined && !eager;
}

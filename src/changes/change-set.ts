import type { PortalSelector } from "../client/port.js";

/** The record of an earlier change of the same set, by that change's index. */
export interface Earlier {
  readonly change: number;
}

/** The key that an earlier change gives its record. Without a field, the key is the record id. */
export interface KeyOf extends Earlier {
  readonly field: string | undefined;
}

/** A portal through which a record can be written. */
export interface PortalPlace {
  readonly layout: string;
  readonly owner: number | Earlier;
  readonly portal: PortalSelector;
  /** The field that FileMaker fills by itself in a new row. */
  readonly foreignKey: string | undefined;
}

/** One write of one record. */
export interface Change {
  readonly action: "create" | "update" | "delete";
  /** What messages call the record. */
  readonly label: string;
  /** Empty for an entity that lives in a portal, which is written through the first of `portals`. */
  readonly layout: string;
  /** Left out for a create. */
  readonly record: number | Earlier | undefined;
  /** The guard: the mod-id that the record must have, or the one that an earlier change gives it. */
  readonly modId: number | Earlier | undefined;
  readonly fields: Readonly<Record<string, string | KeyOf>>;
  readonly numberFields: readonly string[];
  readonly portals: readonly PortalPlace[];
  /** The changes of one step do not depend on each other. A step begins once those before it are stored. */
  readonly step: number;
}

/** All that one call writes, in order, as plain data. */
export type ChangeSet = readonly Change[];

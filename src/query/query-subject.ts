import type { FieldType } from "../values/field-type.js";

/** What a search needs to know of a field's type. */
export type QueryType = Pick<FieldType, "name" | "kind" | "write" | "clock" | "mergesLineBreaks"> &
  Partial<Pick<FieldType, "read">>;

/** What a key of criteria or of `orderBy` stands for. */
export interface QueryProperty {
  readonly field: string;
  readonly type: QueryType;
  /** True for a repeating or related field, where a record matches if any of its values does. */
  readonly multiple?: boolean;
  /** The type to use for a value, where the field's own is not known. @throws InvalidValue */
  typeOf?(value: unknown): QueryType;
  /** On a relation: the text of an entity's key, or `undefined` for an object that is no entity. */
  keyOf?(value: object): string | undefined;
}

/** What is searched: an entity, or a bare layout. */
export interface QuerySubject {
  readonly name: string;
  /** Throws QueryError for an unknown or unsearchable key. */
  property(key: string): QueryProperty;
}

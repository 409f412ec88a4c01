import type { Collection } from "../../relations/collection.js";
import type { Inherited, KindOf } from "./paths.js";
import type { AnyDateTime, AnyDuration, IfLoose } from "./properties.js";

/** Only a test of identity, not one of assignability, sees `readonly`. */
type IsWritable<T, K extends keyof T> =
  (<U>() => U extends Pick<T, K> ? 1 : 0) extends <U>() => U extends Readonly<Pick<T, K>> ? 1 : 0
    ? false
    : true;

type SettableKey<T, K extends keyof T> =
  KindOf<T[K]> extends "to-many" | "embeddable"
    ? K
    : KindOf<T[K]> extends "field" | "to-one"
      ? IsWritable<T, K> extends true
        ? K
        : never
      : never;

type Accepted<Value> = Value extends AnyDateTime
  ? AnyDateTime
  : Value extends AnyDuration
    ? AnyDuration
    : Value;

type InitialValue<Value, Kind = KindOf<Value>> = Kind extends "embeddable"
  ? Values<Value>
  : Value extends Collection<infer Item>
    ? readonly Item[]
    : Value extends readonly (infer Item)[]
      ? Value | Accepted<Item>[]
      : Accepted<Value>;

/**
 * The values of a new entity: any of its writable properties. Embeddables are partial too, and a to-many
 * relation is an array.
 */
export type Values<T> = IfLoose<
  T,
  object,
  { readonly [K in keyof T as SettableKey<T, K>]?: InitialValue<T[K]> | Inherited<K> | undefined }
>;

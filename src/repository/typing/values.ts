import type { Collection } from "../../relations/collection.js";
import type { Inherited, KindOf } from "./paths.js";
import type { AnyDateTime, AnyDuration, IfLoose } from "./properties.js";

/** Only this test of identity, not one of assignability, sees `readonly`. */
type Identical<A, B> = (<U>() => U extends A ? 1 : 0) extends <U>() => U extends B ? 1 : 0 ? true : false;

type SettableKey<T, K extends keyof T, Kind = KindOf<T[K]>> = Kind extends "to-many" | "embeddable"
  ? K
  : Kind extends "field" | "to-one"
    ? Identical<Pick<T, K>, { readonly [P in K]: T[P] }> extends true
      ? never
      : K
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

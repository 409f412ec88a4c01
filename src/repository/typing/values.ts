import type { Collection } from "../../relations/collection.js";
import type { Inherited, IsReadOnly, KindOf } from "./paths.js";
import type { AnyDateTime, AnyDuration, IfLoose } from "./properties.js";

type SettableKey<T, K extends keyof T, Kind = KindOf<T[K]>> = Kind extends "to-many" | "embeddable"
  ? K
  : Kind extends "field" | "to-one"
    ? IsReadOnly<T, K> extends true
      ? never
      : K
    : never;

type Accepted<Value> = Value extends AnyDateTime
  ? AnyDateTime
  : Value extends AnyDuration
    ? AnyDuration
    : Value;

/** Its read-only properties are ruled out by name, so that another entity with an id does not pass for values. */
type NewMember<T> = Values<T> & { readonly [K in Exclude<keyof T, keyof Values<T>>]?: Inherited<K> };

type InitialValue<Value, Kind = KindOf<Value>> = Kind extends "embeddable"
  ? Values<Value>
  : Value extends Collection<infer Item>
    ? readonly (Item | NewMember<Item>)[]
    : Value extends readonly (infer Item)[]
      ? Value | Accepted<Item>[]
      : Accepted<Value>;

/**
 * The values of a new entity: any of its writable properties. Embeddables are partial too, and a to-many
 * relation is an array of entities or of their values.
 */
export type Values<T> = IfLoose<
  T,
  object,
  { readonly [K in keyof T as SettableKey<T, K>]?: InitialValue<T[K]> | Inherited<K> | undefined }
>;

/** Refuses the `Keys` that `T` lacks. The compiler does so for a literal, but not for a variable. */
export type OnlyKeysOf<T, Keys extends PropertyKey> = [Keys & string] extends [keyof T]
  ? unknown
  : { readonly [K in Keys]?: K extends keyof T ? unknown : never };

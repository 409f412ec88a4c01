import type { Decimal } from "decimal.js";
import type { Container } from "../../mapping/container.js";
import type { Collection } from "../../relations/collection.js";
import type { Json } from "../../values/field-type.js";
import type { KeyProperty, KindOf, ToOneOf, ValueAt } from "./paths.js";
import type { AnyDateTime, AnyDuration, KeysWith, TraitsOf } from "./properties.js";

type JsonOf<Value> = unknown extends Value
  ? Json
  : Value extends string | number | boolean | null
    ? Value
    : Value extends Decimal | bigint | AnyDateTime | AnyDuration
      ? string
      : Value extends Container
        ? { fileName: Container["fileName"] }
        : Value extends readonly (infer Item)[]
          ? JsonOf<Item>[]
          : Json;

type FieldJson<T, K extends keyof T> = K extends KeysWith<T, "custom"> ? Json : JsonOf<T[K]>;

/** A key that no property maps is text. */
type KeyJson<T, Key> = [Key] extends [never] ? string | number | null : JsonOf<ValueAt<T, Key>> | null;

/** A relation is its key until it is loaded, and again where it would close a cycle. */
type PropertyJson<T, K extends keyof T, Value = T[K], Mark extends ToOneOf<Value> = ToOneOf<Value>> = {
  "record-id": number;
  field: FieldJson<T, K>;
  container: JsonOf<Value>;
  embeddable: JsonObject<Value>;
  "to-one": KeyJson<Mark["entity"], Mark["key"]> | JsonObject<Mark["entity"]>;
  "to-many": Value extends Collection<infer Item>
    ? (KeyJson<Item, KeyProperty<Item>> | JsonObject<Item>)[]
    : never;
  method: never;
}[KindOf<Value>];

type ShownKey<T, K extends keyof T> =
  K extends KeysWith<T, "hidden"> ? never : KindOf<T[K]> extends "method" ? never : K;

/** Merges an intersection, so that an editor shows one object. */
type Merged<T> = { [K in keyof T]: T[K] };

type JsonObject<T> = Merged<
  { -readonly [K in keyof T as Exclude<ShownKey<T, K>, KeysWith<T, "unlisted">>]: PropertyJson<T, K> } & {
    [K in KeysWith<T, "unlisted"> & keyof T]?: PropertyJson<T, K>;
  }
>;

/**
 * An entity as `serialize` gives it. Only types from `fm-entities generate` tell what JSON leaves out, so for any
 * others this is a plain record.
 */
export type Serialized<T> = unknown extends TraitsOf<T> ? Record<string, Json> : JsonObject<T>;

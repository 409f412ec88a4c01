import type { Decimal } from "decimal.js";
import type { Operator, OperatorFamily } from "../../query/operators.js";
import type { Inherited, PathOf, Properties, Single, ToOneOf } from "./paths.js";
import type { AnyDateTime, AnyDuration, IfLoose, LooseEntity, ToOne } from "./properties.js";

/** What a field of this type can be compared with. */
type Operand<Value> = Value extends Decimal
  ? Decimal | number | bigint | `${number}`
  : Value extends bigint
    ? bigint | number
    : Value extends AnyDateTime
      ? AnyDateTime
      : Value extends AnyDuration
        ? AnyDuration
        : Value;

/** How a custom type compares is known only at run time, so it takes every operator. */
type Families<Value> = Value extends string
  ? "equality" | "text"
  : Value extends boolean
    ? "equality"
    : Value extends number | bigint | Decimal | AnyDateTime | AnyDuration
      ? "equality" | "order"
      : OperatorFamily;

type Condition<Value, Family extends OperatorFamily> = Value | null | Operator<Value | null, Family>;

type FieldCondition<Value> = unknown extends Value
  ? unknown
  : Condition<Operand<NonNullable<Value>>, Families<NonNullable<Value>>>;

type ValueAt<T, Path> = Path extends `${infer Head}.${infer Tail}`
  ? ValueAt<T[Head & keyof T], Tail>
  : T[Path & keyof T];

type ToOneCondition<Mark> = Mark extends { entity: infer T; key: infer Key }
  ? Condition<T | ToOne<T, unknown> | Operand<ValueAt<T, Key>>, "equality">
  : never;

type SearchablePath<P> = P extends { kind: "field" | "to-one"; path: infer Path extends string }
  ? Path
  : never;

type Conditions<T> = {
  readonly [P in Properties<T> as SearchablePath<P>]?: P extends { kind: infer Kind; value: infer Value }
    ?
        | (Kind extends "to-one" ? ToOneCondition<ToOneOf<Value>> : FieldCondition<Single<Value>>)
        | Inherited<SearchablePath<P>>
    : never;
};

interface Combinations<T> {
  /** Matches where at least one of these does. */
  readonly $or?: readonly Criteria<T>[];
  /** Matches where all of these do. */
  readonly $and?: readonly Criteria<T>[];
  /** Matches where this does not. */
  readonly $not?: Criteria<T>;
}

/**
 * What to find. Keys are properties, dotted for embeddables, and all of them must match. A plain value means
 * that the whole field equals it, `null` that it is empty; `op` has the other comparisons. A to-one relation
 * compares by entity or by key.
 *
 * @example
 * const overdue: Criteria<Invoice> = { status: "open", due: op.lt(today), "address.city": "Oslo" };
 */
export type Criteria<T = LooseEntity> = IfLoose<T, Readonly<LooseEntity>, Conditions<T>> & Combinations<T>;

/** The properties to sort by, the most significant first. */
export type OrderBy<T> = {
  readonly [Path in PathOf<T, "field" | "to-one">]?: "asc" | "desc" | Inherited<Path>;
};

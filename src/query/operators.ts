/** Which properties an operator suits: any, those with an order, or text. */
export type OperatorFamily = "equality" | "order" | "text";

declare const operand: unique symbol;

/** A condition made by {@link op}. It is a class instance, so parsed JSON can never act as one. */
export class Operator<Value = unknown, Family extends OperatorFamily = OperatorFamily> {
  /** Exists in types only, to tie an operator to the properties that it suits. */
  declare readonly [operand]: { readonly value: Value; readonly family: Family };
  readonly name: keyof typeof op;
  readonly operands: readonly unknown[];

  constructor(name: keyof typeof op, operands: readonly unknown[]) {
    this.name = name;
    this.operands = operands;
  }
}

/** An empty field has no order, so `null` is no bound. */
type Bound = NonNullable<unknown>;
type ValueOf<O> = O extends Operator<infer Value> ? Value : never;
type FamilyOf<O> = O extends Operator<unknown, infer Family> ? Family : never;

/** The operators of criteria: `findBy({ total: op.gte(100) })`. */
export const op = {
  /** Differs from the value. Empty fields match, unless the value is `null`. */
  ne: <const V>(value: V): Operator<V, "equality"> => new Operator("ne", [value]),
  /** Equals one of the values. An empty list matches nothing, and sends no request. */
  in: <const V>(values: readonly V[]): Operator<V, "equality"> => new Operator("in", [values]),
  /** Equals none of the values. */
  notIn: <const V>(values: readonly V[]): Operator<V, "equality"> => new Operator("notIn", [values]),
  /** Is greater or later. Like every comparison, it skips empty fields. */
  gt: <const V extends Bound>(value: V): Operator<V, "order"> => new Operator("gt", [value]),
  /** Is at least the value. */
  gte: <const V extends Bound>(value: V): Operator<V, "order"> => new Operator("gte", [value]),
  /** Is less or earlier. */
  lt: <const V extends Bound>(value: V): Operator<V, "order"> => new Operator("lt", [value]),
  /** Is at most the value. */
  lte: <const V extends Bound>(value: V): Operator<V, "order"> => new Operator("lte", [value]),
  /** Lies in the range, both ends included. */
  between: <const A extends Bound, const B extends Bound>(from: A, to: B): Operator<A | B, "order"> =>
    new Operator("between", [from, to]),
  /** The whole field starts with this literal text. */
  startsWith: (text: string): Operator<never, "text"> => new Operator("startsWith", [text]),
  /** The whole field ends with this literal text. */
  endsWith: (text: string): Operator<never, "text"> => new Operator("endsWith", [text]),
  /** The field holds this literal text somewhere. */
  contains: (text: string): Operator<never, "text"> => new Operator("contains", [text]),
  /** FileMaker's own find syntax, unescaped. Pass users' text through `quoteString` first. */
  raw: (syntax: string): Operator<never, "equality"> => new Operator("raw", [syntax]),
  /** Passes every one of the operators. */
  all: <O extends readonly Operator[]>(...operators: O): Operator<ValueOf<O[number]>, FamilyOf<O[number]>> =>
    new Operator("all", operators),
};

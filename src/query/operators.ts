/** Which properties an operator suits: any field, those with an order, text, lists, or relations. */
export type OperatorFamily = "equality" | "order" | "text" | "list" | "relation";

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

/** An empty field has no order, so `null` is no bound. No property takes `undefined`, but `op.optional` does. */
type Bound = NonNullable<unknown> | undefined;
type ListOperator<Item, List> = Operator<Item | NoInfer<Extract<List, undefined>>, "equality">;
type TextOperator<Text> = Operator<Text & undefined, "text">;
type Optional<Condition> = [Condition] extends [Operator | undefined]
  ? Operator<Exclude<ValueOf<Condition>, undefined>, FamilyOf<Condition>>
  : Operator<
      Exclude<Condition extends Operator ? ValueOf<Condition> : Condition, undefined>,
      "equality" | FamilyOf<Condition>
    >;
type ValueOf<O> = O extends Operator<infer Value> ? Value : never;
type FamilyOf<O> = O extends Operator<unknown, infer Family> ? Family : never;

/** The operators of criteria: `findBy({ total: op.gte(100) })`. */
export const op = {
  /** Differs from the value. Empty fields match, unless the value is `null`. */
  ne: <const V>(value: V): Operator<V, "equality"> => new Operator("ne", [value]),
  /** Equals one of the values. An empty list matches nothing, and sends no request. */
  in: <const V, List = readonly V[]>(values: List & (readonly V[] | undefined)): ListOperator<V, List> =>
    new Operator("in", [values]),
  /** Equals none of the values. */
  notIn: <const V, List = readonly V[]>(values: List & (readonly V[] | undefined)): ListOperator<V, List> =>
    new Operator("notIn", [values]),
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
  startsWith: <T extends string | undefined>(text: T): TextOperator<T> => new Operator("startsWith", [text]),
  /** The whole field ends with this literal text. */
  endsWith: <T extends string | undefined>(text: T): TextOperator<T> => new Operator("endsWith", [text]),
  /** The field holds this literal text somewhere. */
  contains: <T extends string | undefined>(text: T): TextOperator<T> => new Operator("contains", [text]),
  /** Every word of the text starts a word of the field, in any order. It is for whatever people type. */
  words: <T extends string | undefined>(text: T): TextOperator<T> => new Operator("words", [text]),
  /** A list holds exactly this value: "Tennis" does not match "Table Tennis". */
  has: <const V extends Bound>(value: V): Operator<V, "list"> => new Operator("has", [value]),
  /**
   * At least one related entity matches all of the criteria.
   *
   * @example
   * invoices.findBy({ lines: op.some({ quantity: op.gte(10) }) });
   */
  some: <const Given extends object, Wanted = unknown>(
    criteria: unknown extends Wanted ? Given : NoInfer<Wanted>,
  ): Operator<{ readonly $some: unknown extends Wanted ? Given : Wanted }, "relation"> =>
    new Operator("some", [criteria]),
  /** FileMaker's own find syntax, unescaped. Pass users' text through `quoteString` first. */
  raw: (syntax: string): Operator<never, "equality"> => new Operator("raw", [syntax]),
  /** Passes every one of the operators. */
  all: <O extends readonly Operator[]>(...operators: O): Operator<ValueOf<O[number]>, FamilyOf<O[number]>> =>
    new Operator("all", operators),
  /**
   * Leaves the condition out where it, or its operand, is `undefined`.
   *
   * @example
   * invoices.findBy({ status: op.optional(query.status), total: op.optional(op.gte(query.least)) });
   */
  optional: <const C>(condition: C): Optional<C> => new Operator("optional", [condition]) as Optional<C>,
};

/** What is left of the condition in an `op.optional`: nothing, or one condition. */
export function whatIsGiven(condition: unknown): unknown[] {
  if (!(condition instanceof Operator)) return condition === undefined ? [] : [condition];
  const { name, operands } = condition;
  const [first, second] = operands;
  if (name === "all") return [op.all(...operands.map(op.optional))];
  if (name === "between" && first === undefined) return whatIsGiven(new Operator("lte", [second]));
  if (name === "between" && second === undefined) return [new Operator("gte", [first])];
  return first === undefined ? [] : [condition];
}

import { Decimal as DecimalJs } from "decimal.js";

/** decimal.js's `Decimal`, set to calculate to 64 digits: its default of 20 would round long sums. */
export const Decimal: typeof DecimalJs = DecimalJs.clone({ defaults: true, precision: 64 });
/** An exact decimal number. */
export type Decimal = DecimalJs;

/** True for a value from any copy of decimal.js, and false for JSON that imitates one. */
export function isDecimal(value: unknown): value is Decimal {
  return DecimalJs.isDecimal(value) && typeof value.toFixed === "function";
}

const WORD = 1e7;

/**
 * Gives the very value that `new Decimal(number)` would. That goes through text for any fraction, which an
 * amount of up to seven digits on each side of the point has no need of.
 */
export function decimalOf(number: number): Decimal {
  const size = Math.abs(number);
  const scaled = Math.round(size * WORD);
  if (size < 1 || size >= WORD || scaled / WORD !== size) return new Decimal(number);
  const whole = Math.floor(size);
  const decimal = new Decimal(number < 0 ? -whole : whole);
  // decimal.js documents `d` as the digits in base 10,000,000, aligned at the point.
  if (size > whole) (decimal as { d: number[] }).d = [whole | 0, (scaled - whole * WORD) | 0];
  return decimal;
}

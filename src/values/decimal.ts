import { Decimal as DecimalJs } from "decimal.js";

/** decimal.js's `Decimal`, set to calculate to 64 digits: its default of 20 would round long sums. */
export const Decimal: typeof DecimalJs = DecimalJs.clone({ defaults: true, precision: 64 });
/** An exact decimal number. */
export type Decimal = DecimalJs;

/** True for a value from any copy of decimal.js, and false for JSON that imitates one. */
export function isDecimal(value: unknown): value is Decimal {
  return DecimalJs.isDecimal(value) && typeof value.toFixed === "function";
}

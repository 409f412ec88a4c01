export { DateTime, Duration } from "luxon";
export type { CustomType } from "./custom-type.js";
export { Decimal } from "./decimal.js";

import type { PortalRow } from "../client/port.js";
import type { MappedModel } from "../entities/model.js";
import type { MappedField } from "../mapping/mapped-field.js";
import type { OrderMetadata } from "../metadata/model.js";
import { isDecimal } from "../values/decimal.js";
import { InvalidValue, rawText } from "../values/field-type.js";

type Comparison = (a: PortalRow, b: PortalRow) => number;

let collator: Intl.Collator | undefined;

/**
 * Sorts records that come from several finds, and so cannot be sorted by FileMaker. It does as FileMaker would:
 * empty values first, text without regard to case and accents. Ties keep their order.
 */
export function recordOrder({ shape }: MappedModel, levels: readonly OrderMetadata[]): Comparison {
  const comparisons = levels.map(({ field, direction }): Comparison => {
    const mapped = shape.allFields.find(({ metadata }) => metadata === field) as MappedField;
    const sign = direction === "asc" ? 1 : -1;
    return (a, b) => sign * compare(sortValue(mapped, a), sortValue(mapped, b));
  });
  return (a, b) => comparisons.reduce((result, comparison) => result || comparison(a, b), 0);
}

function sortValue(field: MappedField, record: PortalRow): unknown {
  const [raw = ""] = field.valuesIn(record);
  if (raw === "") return null;
  try {
    return field.type.kind === "text" ? rawText(raw) : field.type.read(raw);
  } catch (error) {
    // Building the entity reports it.
    if (error instanceof InvalidValue) return null;
    throw error;
  }
}

function compare(a: unknown, b: unknown): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (isDecimal(a) && isDecimal(b)) return a.comparedTo(b);
  if (typeof a === "string" && typeof b === "string") {
    collator ??= new Intl.Collator("en", { sensitivity: "base" });
    return collator.compare(a, b);
  }
  // Dates and durations compare by their `valueOf`.
  return Number((a as number) > (b as number)) - Number((a as number) < (b as number));
}

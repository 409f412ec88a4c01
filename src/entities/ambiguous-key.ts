import { HydrationError } from "../errors/index.js";
import type { Key } from "./key.js";
import type { EntityModel } from "./model.js";

const MOST_RECORDS_NAMED = 5;

/**
 * The error for a key that should lead to one record, and leads to several.
 * @param attempt what cannot be done, such as `load Invoice.customer`
 */
export function ambiguousKey(
  attempt: string,
  { mapping, shape }: EntityModel,
  { field }: Key,
  text: string,
  records: readonly { readonly recordId: number | undefined }[],
): HydrationError {
  const ids = records.map(({ recordId }) => recordId ?? 0);
  const named =
    ids.slice(0, MOST_RECORDS_NAMED).join(", ") + (ids.length > MOST_RECORDS_NAMED ? " and more" : "");
  const isSecret = shape?.allFields.some(({ metadata }) => metadata.name === field && metadata.secret);
  const rawValue = isSecret ? undefined : text;
  return new HydrationError(
    `Cannot ${attempt}: the ${mapping.name} records ${named} all have ` +
      `${rawValue === undefined ? "one value" : JSON.stringify(rawValue)} in the field "${field}", and only one ` +
      "may. Change it in all but one, and let FileMaker validate the field as unique.",
    { code: "ambiguous-key", entity: mapping.name, recordId: ids[0] ?? 0, field, rawValue },
  );
}

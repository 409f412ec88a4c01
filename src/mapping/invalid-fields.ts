import type { FieldValue, PortalRow } from "../client/port.js";
import { HydrationError } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import { InvalidValue, rawText } from "../values/field-type.js";
import { NO_ACCESS } from "../values/raw-fields.js";

const LONGEST_VALUE_SHOWN = 80;

/** The user's answer to an invalid value: a replacement, or an error thrown. */
export type InvalidValueHandler = (error: HydrationError) => unknown;

/** Where a value was read. */
interface FieldPlace {
  readonly entity: string;
  readonly recordId: number;
  readonly field: string;
}

/** Turns a type's complaint into an error that names the entity, the record, the field and the value. */
export function invalidField(place: FieldPlace, raw: FieldValue, reason: unknown): HydrationError {
  const rawValue = rawText(raw);
  const where = `Cannot read the field "${place.field}" of ${place.entity} record ${place.recordId}`;
  if (raw === NO_ACCESS) {
    return new HydrationError(
      `${where}: it reads ${NO_ACCESS}, because this account may not see it. Grant access or unmap the field.`,
      { ...place, rawValue, code: "no-access" },
    );
  }
  if (!(reason instanceof InvalidValue)) throw reason;
  const shown =
    rawValue.length > LONGEST_VALUE_SHOWN ? `${rawValue.slice(0, LONGEST_VALUE_SHOWN)}…` : rawValue;
  return new HydrationError(`${where}, which holds ${JSON.stringify(shown)}. ${reason.message}`, {
    ...place,
    rawValue,
    code: "invalid-value",
    cause: reason.cause,
  });
}

/** A record that lacks a mapped field. No replacement can mend that, since every record will lack it. */
export function missingField(
  entity: string,
  record: PortalRow,
  field: string,
  source: string,
): HydrationError {
  const suggestion = didYouMean(field, Object.keys(record.fields));
  return new HydrationError(
    `Cannot read ${entity} record ${record.recordId}: ${source} does not show the field "${field}".` +
      `${suggestion} Add the field there, or correct the entity file.`,
    { code: "missing-field", entity, recordId: record.recordId, field, rawValue: undefined },
  );
}

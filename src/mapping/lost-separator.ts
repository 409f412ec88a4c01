import type { PortalRow } from "../client/port.js";
import { HydrationError } from "../errors/index.js";
import type { EntityMetadata } from "../metadata/model.js";
import { rawText } from "../values/field-type.js";
import type { PropertyChange } from "./record-mapping.js";
import type { Shape } from "./shape.js";

/** FileMaker skips a mark that is not the file's decimal separator, and so stores 12.5 as 125. */
export function verifySeparators(
  shape: Shape<EntityMetadata>,
  changes: readonly PropertyChange[],
  record: PortalRow,
): void {
  for (const field of shape.allFields) {
    if (field.type.kind !== "number") continue;
    const written = changes.find((change) => change.property === field.property)?.snapshot ?? [];
    for (const [index, raw] of field.rawValues(record.fields).entries()) {
      const sent = written[index];
      const stored = rawText(raw);
      if (typeof sent !== "string" || !lostSeparator(sent, stored)) continue;
      const place = { entity: shape.metadata.name, recordId: record.recordId, field: field.nameAt(index) };
      const { secret } = field.metadata;
      const what = secret ? "has lost its fraction" : `was written as ${sent} and now holds ${stored}`;
      throw new HydrationError(
        `The field "${place.field}" of ${place.entity} record ${place.recordId} ${what}: the file uses another ` +
          "decimal mark. Set the mapper's decimalSeparator option to the file's, and correct the record.",
        { ...place, rawValue: secret ? undefined : stored, code: "separator-lost", committed: true },
      );
    }
  }
}

function lostSeparator(sent: string, stored: string): boolean {
  return (
    /^-?\d*[.,]\d+$/.test(sent) &&
    /^-?\d+$/.test(stored) &&
    BigInt(sent.replace(/[.,]/, "")) === BigInt(stored)
  );
}

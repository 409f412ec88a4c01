import type { Fields, FieldValue, FileMakerRecord, PortalRow } from "../client/port.js";
import { HydrationError } from "../errors/index.js";
import { invalidField, missingField } from "../mapping/invalid-fields.js";
import { firstRepetition } from "../values/raw-fields.js";
import type { RelationModel } from "./entity-model.js";

/** What a record says of one target. */
export interface Mention {
  readonly key: string;
  readonly row: PortalRow | undefined;
}

/** The targets of a relation: from its portal or, for a lazy to-one, a related field or the foreign key. */
export function mentionsIn(record: FileMakerRecord, relation: RelationModel): Mention[] {
  const { metadata, relatedKeyField, owner } = relation;
  const rows = record.portals[relation.portalIndex];
  const place = (what: string): string => `${what} of the layout "${owner.mapping.layout}"`;
  if (rows) {
    return (metadata.toMany ? rows : rows.slice(0, 1)).map((row) => {
      const raw = firstRepetition(row.fields, relatedKeyField);
      if (raw !== undefined) return { key: keyText(raw, relatedKeyField, record, relation), row };
      const shown = { ...record, fields: row.fields };
      throw missingField(
        owner.mapping.name,
        shown,
        relatedKeyField,
        place(`the portal on "${metadata.targetTable}"`),
      );
    });
  }

  const needsPortal = metadata.toMany || metadata.eager || metadata.portal !== undefined;
  for (const field of needsPortal ? [] : [relatedKeyField, metadata.foreignKey]) {
    const raw = field === undefined ? undefined : firstRepetition(record.fields, field);
    if (field === undefined || raw === undefined) continue;
    const key = keyText(raw, field, record, relation);
    return key === "" ? [] : [{ key, row: undefined }];
  }
  throw missingPortal(record, relation, needsPortal);
}

/** A portal's row with its fields named as the target's own layout names them. */
export function asTargetRecord({ recordId, modId, fields }: PortalRow, relation: RelationModel): PortalRow {
  const prefix = `${relation.metadata.targetTable}::`;
  const own: Record<string, Fields[string]> = Object.create(null);
  for (const [name, value] of Object.entries(fields)) {
    if (name.includes("::")) own[name] = value;
    if (name.startsWith(prefix)) own[name.slice(prefix.length)] = value;
  }
  return { recordId, modId, fields: own };
}

/** An invalid key that the user lets pass counts as empty: a replacement could link the wrong record. */
function keyText(
  raw: FieldValue,
  field: string,
  { recordId }: FileMakerRecord,
  relation: RelationModel,
): string {
  try {
    return relation.key.text(raw);
  } catch (reason) {
    const error = invalidField({ entity: relation.owner.mapping.name, recordId, field }, raw, reason);
    if (!relation.onInvalidValue) throw error;
    relation.onInvalidValue(error);
    return "";
  }
}

function missingPortal(
  { recordId }: FileMakerRecord,
  relation: RelationModel,
  needsPortal: boolean,
): HydrationError {
  const { metadata, owner, label, relatedKeyField } = relation;
  const portal = `portal ${metadata.portal === undefined ? "" : `"${metadata.portal}" `}on "${metadata.targetTable}"`;
  const fields = [relatedKeyField, metadata.foreignKey ?? []].flat().map((field) => `, no field "${field}"`);
  return new HydrationError(
    `Cannot read ${label} of record ${recordId}: the layout "${owner.mapping.layout}" has no ${portal}` +
      `${needsPortal ? "" : fields.join("")}. Add one to the layout, or correct the entity file.`,
    {
      code: "missing-portal",
      entity: owner.mapping.name,
      recordId,
      field: relatedKeyField,
      rawValue: undefined,
    },
  );
}

import type { Access } from "./access.js";
import type { Change } from "./cells.js";
import { plainNumber } from "./numbers.js";
import { refuse } from "./refusal.js";
import { type Field, type StoredRecord, textOf } from "./table.js";
import { isTemporal } from "./temporal.js";

/** Refuses a value that cannot even be entered into its field. */
export function checkEntry(access: Access, { field, cell }: Change): void {
  const { readOnly, hiddenFields, readOnlyFields } = access.connection.account;
  if (hiddenFields.has(field)) refuse(102);
  if (field.calculation || readOnly || readOnlyFields.has(field)) refuse(201);
  if (isTemporal(field.kind) && cell !== "" && access.key(field, textOf(cell)) === undefined) {
    refuse(field.kind === "time" ? 501 : 500);
  }
}

/** Refuses a record that breaks one of a field's validation rules. */
export function validate(access: Access, record: StoredRecord, field: Field): void {
  const texts = access.texts(record, field);
  if (field.notEmpty && texts.length === 0) refuse(509);
  for (const text of texts) {
    const holders = field.unique ? [...access.index(field).get(access.key(field, text) ?? "")] : [];
    if (holders.some(({ id }) => id !== record.id)) refuse(504);
    if (field.numeric && plainNumber(text, access.database.separator) === undefined) refuse(502);
    if ([...text].length > (field.maxCharacters ?? Infinity)) refuse(511);
    if (field.validate?.(text, access.view(field.table, record)) === false) refuse(507);
  }
}

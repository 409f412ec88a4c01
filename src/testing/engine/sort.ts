import { fold, valueKey } from "./keys.js";
import type { Separator } from "./numbers.js";
import type { SortKey, StoredRecord } from "./table.js";

function rank(key: SortKey, text: string, separator: Separator): string {
  if (typeof key.order !== "string") {
    const position = key.order.findIndex((value) => fold(value) === fold(text));
    return position < 0 ? `1${fold(text)}` : `0${String(position).padStart(9, "0")}`;
  }
  const value = valueKey(key.field.kind, text, separator) ?? "";
  return key.field.kind === "text" ? value.replace(/^[\p{P}\p{Sm}\p{Sc}\p{Sk}\s]+/u, "") : value;
}

/** Ties keep their order, empty values sort lowest, and text ignores case, accents and leading punctuation. */
export function sortRecords(
  records: StoredRecord[],
  keys: readonly SortKey[],
  separator: Separator,
  read: (record: StoredRecord, key: SortKey) => string,
): StoredRecord[] {
  if (keys.length === 0) return records;
  return records
    .map((record) => ({ record, ranks: keys.map((key) => rank(key, read(record, key), separator)) }))
    .sort((a, b) => {
      const level = a.ranks.findIndex((value, at) => value !== b.ranks[at]);
      if (level < 0) return 0;
      const ascending = (a.ranks[level] ?? "") < (b.ranks[level] ?? "") ? -1 : 1;
      return keys[level]?.order === "desc" ? -ascending : ascending;
    })
    .map(({ record }) => record);
}

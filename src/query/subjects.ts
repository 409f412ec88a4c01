import { QueryError } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import type {
  EntityMetadata,
  FieldMetadata,
  Member,
  RelationMetadata,
  Structure,
} from "../metadata/model.js";
import { isDecimal } from "../values/decimal.js";
import { expected } from "../values/define-type.js";
import type { FieldType } from "../values/field-type.js";
import type { DecimalSeparator } from "../values/number-text.js";
import { numberTypes } from "../values/number-types.js";
import { checkSeparator } from "../values/registry.js";
import type { QueryProperty, QuerySubject, QueryType } from "./query-subject.js";

/** A searchable property, or the reason why a key is not one. */
type Entry = QueryProperty | string;

/** A key that no property maps is compared as text, as it is when the relation loads. */
const UNMAPPED_KEY: QueryType = {
  name: "string",
  kind: "text",
  write(key) {
    if (typeof key === "string" || Number.isSafeInteger(key)) return String(key);
    throw expected("an entity, or its key as a string or a whole number", key);
  },
};

/** Searches an entity by its properties, dotted for embeddables. */
export function entitySubject(
  entity: EntityMetadata,
  typeOf: (field: FieldMetadata) => FieldType,
  keyOf: (relation: RelationMetadata, value: object) => string | undefined,
): QuerySubject {
  const fieldEntry = (field: FieldMetadata): Entry => {
    const type = typeOf(field);
    if (type.kind === "container") return "FileMaker has no index of a container's content.";
    return { field: field.name, type, multiple: field.repeatable || isRelated(field.name) };
  };

  const relationEntry = (relation: RelationMetadata): Entry => {
    const { foreignKey, targetField, targetKey, targetTable, targetFieldName } = relation;
    if (relation.toMany) return `It is a collection. Search ${relation.target.name} instead.`;
    const keyField = relation.target.allFields.find((field) => field === targetKey) ?? targetField;
    const isRecordId = targetKey !== undefined && targetKey !== keyField;
    const keyType = isRecordId ? numberTypes(".").integer : keyField && typeOf(keyField);
    // The side without the foreign key is searched through the related field.
    const field = foreignKey ?? `${targetTable}::${targetFieldName}`;
    const { name, kind, write } = keyType ?? UNMAPPED_KEY;
    return {
      field,
      type: { name, kind, write },
      multiple: isRelated(field),
      keyOf: (value) => keyOf(relation, value),
    };
  };

  const entries = new Map<string, Entry>();
  const put = (member: Member, entry: Entry): void => void entries.set(member.path.join("."), entry);
  const visit = (structure: Structure): void => {
    if (structure.recordId) {
      put(
        structure.recordId,
        "A record id is not a field. Use find(recordId); the default order is by record id.",
      );
    }
    for (const field of structure.fields) put(field, fieldEntry(field));
    for (const relation of structure.relations) put(relation, relationEntry(relation));
    for (const embeddable of structure.embeddables) {
      const example = [...embeddable.path, embeddable.fields[0]?.property ?? "property"].join(".");
      put(embeddable, `It is an embeddable. Name its properties with dots, as in "${example}".`);
      visit(embeddable);
    }
  };
  visit(entity);

  return {
    name: entity.name,
    property(key) {
      const entry = entries.get(key);
      if (typeof entry === "object") return entry;
      if (entry !== undefined) {
        throw new QueryError(`Cannot search or sort ${entity.name} by "${key}". ${entry}`, {
          code: "unsearchable-property",
        });
      }
      const hint = entries.has(key.replace(/\.[^.]*$/, ""))
        ? didYouMean(key, entries.keys()) || " A dotted key leads only into an embeddable."
        : didYouMean(key, [...entries.keys(), "$or", "$and", "$not"]);
      throw new QueryError(`${entity.name} has no property "${key}".${hint}`, { code: "unknown-property" });
    },
  };
}

/** Searches a layout by its field names. With no metadata to go by, each value's own type decides. */
export function layoutSubject(layout: string, decimalSeparator?: DecimalSeparator): QuerySubject {
  const { decimal, boolean } = numberTypes(checkSeparator(decimalSeparator));
  const text: QueryType = { name: "string", kind: "text", write: String };
  const typeOf = (value: unknown): QueryType => {
    if (typeof value === "string") return text;
    if (typeof value === "boolean") return boolean;
    if (typeof value === "number" || typeof value === "bigint" || isDecimal(value)) return decimal;
    throw expected(
      "a string, number, bigint, Decimal, boolean or null (for dates and times, use op.raw)",
      value,
    );
  };
  return {
    name: `the layout "${layout}"`,
    property(field) {
      if (field.trim() === "")
        throw new QueryError("A field's name cannot be blank.", { code: "unknown-property" });
      return { field, type: text, typeOf, multiple: isRelated(field) };
    },
  };
}

function isRelated(field: string): boolean {
  return field.includes("::");
}

import type { FieldMetadata, Member, RelationMetadata, Structure } from "../../metadata/model.js";
import type { Names } from "./names.js";
import { docComment, literal, propertyKey } from "./syntax.js";
import type { UserType } from "./user-types.js";

/** How a built-in field type is spelled. A capitalised name is one of the library's exports. */
interface Spelling {
  readonly value: string;
  readonly nullable?: false;
  /** What can be assigned, where that differs from what is read. */
  readonly assigned?: string;
}

// Luxon's types gain methods from version to version, so a user's DateTime may not be assignable to ours.
const DATE_TIME: Spelling = { value: "DateTime", assigned: "AnyDateTime" };

export const BUILT_IN_TYPES: ReadonlyMap<string, Spelling> = new Map<string, Spelling>([
  ["string", { value: "string", nullable: false }],
  ["nullable-string", { value: "string" }],
  ["boolean", { value: "boolean", nullable: false }],
  ["integer", { value: "number" }],
  ["float", { value: "number" }],
  ["bigint", { value: "bigint" }],
  ["decimal", { value: "Decimal" }],
  ["date-time", DATE_TIME],
  ["date", DATE_TIME],
  ["time", DATE_TIME],
  ["duration", { value: "Duration", assigned: "AnyDuration" }],
  ["stream", { value: "Container" }],
]);

interface Property {
  readonly member: Member;
  readonly about: string;
  readonly type: string;
  readonly readOnly: boolean;
  readonly assigned?: string | undefined;
}

/** The lines that declare an entity's properties, in the order of its file. */
export function propertyLines(
  { recordId, fields, embeddables, relations }: Structure,
  names: Names,
  customTypes: ReadonlyMap<string, UserType>,
  fromPortalRows: boolean,
): string[] {
  const properties: Property[] = [
    ...(recordId ? [recordIdProperty(recordId, names)] : []),
    ...fields.map((field) => fieldProperty(field, names, customTypes.get(field.type))),
    ...embeddables.map((embeddable) => ({
      member: embeddable,
      about: embeddable.fieldNamePrefix
        ? `The fields that start with "${embeddable.fieldNamePrefix}".`
        : "Embedded fields.",
      type: names.of(embeddable),
      readOnly: false,
    })),
    ...relations.map((relation) => relationProperty(relation, names, fromPortalRows)),
  ];
  return properties.sort((a, b) => a.member.source.line - b.member.source.line).flatMap(declare);
}

function declare({ member, about, type, readOnly, assigned }: Property): string[] {
  const key = propertyKey(member.property);
  if (assigned === undefined) return [docComment(about), `${readOnly ? "readonly " : ""}${key}: ${type};`];
  return [docComment(about), `get ${key}(): ${type};`, `set ${key}(value: ${assigned});`];
}

function recordIdProperty(member: Member, names: Names): Property {
  return { member, about: "FileMaker's record id.", type: names.library("RecordId"), readOnly: true };
}

function fieldProperty(field: FieldMetadata, names: Names, custom: UserType | undefined): Property {
  const spelling = custom ? undefined : BUILT_IN_TYPES.get(field.type);
  const spell = (name: string): string => (/^[A-Z]/.test(name) ? names.library(name) : name);
  const typeOf = (value: string): string => {
    const single = spelling?.nullable === false || value === "unknown" ? value : `${value} | null`;
    if (!field.repeatable) return single;
    return `${field.readOnly ? "readonly " : ""}${single === value ? single : `(${single})`}[]`;
  };
  const value = spelling ? spell(spelling.value) : custom ? names.userType(custom, field.type) : "unknown";
  const assigned = field.readOnly ? undefined : spelling?.assigned;
  return {
    member: field,
    about: `Field "${field.name}" (${field.type}${field.required ? ", required" : ""}).`,
    type: typeOf(value),
    readOnly: field.readOnly,
    assigned: assigned && typeOf(spell(assigned)),
  };
}

function relationProperty(relation: RelationMetadata, names: Names, fromPortalRows: boolean): Property {
  const { kind, toMany, eager, foreignKey, targetKey, targetTable } = relation;
  const wrapper = names.library(toMany ? "Collection" : eager && !fromPortalRows ? "Eager" : "Lazy");
  const caveat = eager && fromPortalRows ? " It is lazy on an entity that came from a portal's row." : "";
  const key = toMany || !targetKey ? "" : `, ${literal(targetKey.path.join("."))}`;
  const through = foreignKey === undefined ? `the table "${targetTable}"` : `the field "${foreignKey}"`;
  return {
    member: relation,
    about: `${eager ? "Eager" : "Lazy"} ${kind}, through ${through}.${caveat}`,
    type: `${wrapper}<${names.of(relation.target)}${key}>`,
    readOnly: toMany || relation.readOnly,
  };
}

import type { EntityDeclaration, MemberDeclaration } from "./declaration.js";
import type { Faults } from "./faults.js";

const RESERVED_PROPERTIES = new Map([
  ["then", "await would take the entity for a promise"],
  ["toJSON", "JSON.stringify calls a method of that name"],
  ["__proto__", "JavaScript keeps an object's prototype there"],
  ["$or", "criteria use that key"],
  ["$and", "criteria use that key"],
  ["$not", "criteria use that key"],
]);

const NEVER_EMPTY = ["property", "name", "type", "target-table", "target-field-name", "portal"];

/** Checks what the schema cannot say, as far as it needs no other entity. */
export function checkMembers(entity: EntityDeclaration, faults: Faults): void {
  const firstLines = new Map<string, number>();
  for (const member of entity.members) {
    for (const [attribute, message] of memberProblems(member)) faults.add(member.at(attribute), message);
    const source = member.at("property");
    const first = firstLines.get(member.property);
    if (first === undefined) firstLines.set(member.property, source.line);
    else if (member.property !== "") {
      faults.add(source, `The property "${member.property}" is already mapped on line ${first}.`);
    }
  }
}

function* memberProblems(member: MemberDeclaration): Generator<[attribute: string, message: string]> {
  for (const attribute of NEVER_EMPTY) {
    const value: string | undefined = Reflect.get(member, attribute);
    if (value?.trim() === "") yield [attribute, `"${attribute}" cannot be empty on <${member.kind}>.`];
  }
  const { property } = member;
  const reason = property.includes(".")
    ? "a dot separates the steps of a path in criteria"
    : RESERVED_PROPERTIES.get(property);
  if (reason) yield ["property", `A property cannot be named "${property}": ${reason}. Rename it.`];
  if (member.kind === "many-to-one" && member.cascade?.includes("orphans")) {
    yield ["cascade", 'A many-to-one cannot cascade "orphans": other records may still point at its target.'];
  }
}

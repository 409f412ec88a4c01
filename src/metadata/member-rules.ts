import type { EntityDeclaration, MemberDeclaration, RelationDeclaration } from "./declaration.js";
import type { Faults } from "./faults.js";
import { checkField } from "./field-rules.js";

const RESERVED_PROPERTIES = new Map([
  ["then", "await would take the entity for a promise"],
  ["toJSON", "JSON.stringify calls a method of that name"],
  ["__proto__", "JavaScript keeps an object's prototype there"],
  ["$or", "criteria use that key"],
  ["$and", "criteria use that key"],
  ["$not", "criteria use that key"],
]);

const NEVER_EMPTY = ["property", "name", "type", "target-table", "target-field-name", "portal", "order-by"];

/** Checks what the schema cannot say, as far as it needs no other entity. */
export function checkMembers(entity: EntityDeclaration, faults: Faults): void {
  const firstLines = new Map<string, number>();
  let key: string | undefined;
  for (const member of entity.children) {
    if (member.kind === "field") {
      checkField(member, faults);
      if (member.key && key !== undefined) {
        faults.add(member.at("key"), `An entity has one key, and "${key}" is marked as that already.`);
      } else if (member.key) key = member.property;
    }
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
  if ("target-entity" in member) yield* relationProblems(member);
}

function* relationProblems(relation: RelationDeclaration): Generator<[attribute: string, message: string]> {
  const cascade = ("cascade" in relation && relation.cascade) || [];
  if (relation.kind === "many-to-one" && cascade.includes("orphans")) {
    yield ["cascade", 'A many-to-one cannot cascade "orphans": other records may still point at its target.'];
  }
  const keeps = "keep-on-delete" in relation && relation["keep-on-delete"];
  if (keeps && (!cascade.includes("orphans") || cascade.includes("delete"))) {
    yield [
      "keep-on-delete",
      '"keep-on-delete" needs a cascade with "orphans" and without "delete". Change one.',
    ];
  }
  // On an owning side, `read-only` speaks of the foreign key alone.
  if (relation["read-only"] && cascade.length > 0 && !("name" in relation)) {
    yield ["cascade", `A read-only ${relation.kind} cannot cascade. Remove "cascade" or "read-only".`];
  }
  if (relation["target-table"] === undefined) {
    for (const attribute of ["eager-hydration", "portal"] as const) {
      if (!relation[attribute]) continue;
      yield [attribute, `"${attribute}" needs a portal. Name its table occurrence in "target-table".`];
    }
  } else if ("order-by" in relation && relation["order-by"] !== undefined) {
    yield [
      "order-by",
      'A portal has its own order. Remove "order-by" and sort it in FileMaker, or remove "target-table".',
    ];
  }
}

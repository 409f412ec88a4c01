import type { MappedModel, RelationModel } from "../entities/model.js";
import type { Context } from "../entities/state.js";
import { Targets } from "../entities/targets.js";
import { UsageError } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import { refusal } from "../mapping/extractor.js";
import { JsonInput } from "../mapping/json-input.js";
import type { MappedField } from "../mapping/mapped-field.js";
import { type Holder, writeMember } from "../mapping/properties.js";
import { createProxy } from "../relations/proxy.js";
import { Result } from "../relations/result.js";
import { InvalidValue } from "../values/field-type.js";

/** Sets an entity's properties from untrusted JSON: all of them or, where any is refused, none. */
export function assign(
  model: MappedModel,
  entity: object,
  json: unknown,
  allow: readonly string[],
  context: Context,
): void {
  checkAllowed(model, allow);
  const { values, issues } = new JsonInput(json, model.shape, {
    allow,
    isKey: (field) => isKey(model, field),
    pointer: (metadata, key) => {
      const relation = model.relations.find((candidate) => candidate.metadata === metadata) as RelationModel;
      return key === null ? null : proxyFor(relation, key, context);
    },
  });
  if (issues.length > 0) throw refusal("assign", model.mapping.name, issues);
  // Gives the entity embeddables of its own, so that the values reach no other entity.
  model.shape.walk(entity as Holder, () => {});
  for (const [member, value] of values) writeMember(entity, member, value);
}

/** A key is what relations point at or with, and by convention a property called `id`. */
function isKey({ keys, relations }: MappedModel, { metadata, property }: MappedField): boolean {
  return (
    property === "id" ||
    keys.some((key) => key.field === metadata.name) ||
    relations.some((relation) => relation.metadata.foreignKey === metadata.name)
  );
}

function proxyFor(relation: RelationModel, json: unknown, context: Context): object {
  const { type } = relation.key;
  const text = type ? type.write(type.fromJson(json)) : Number.isSafeInteger(json) ? String(json) : "";
  if (text === "") throw new InvalidValue(`It takes the key of ${relation.target.mapping.name}, or null.`);
  const reference = new Result(context).reference(relation, { key: text, recordId: undefined });
  return createProxy(new Targets(relation, [reference]));
}

function checkAllowed({ shape, relations, mapping }: MappedModel, allow: readonly string[]): void {
  const owning = relations.filter(({ metadata }) => metadata.foreignKey !== undefined);
  const names = [...shape.allFields, ...owning].map(({ property }) => property);
  for (const name of allow) {
    if (names.includes(name)) continue;
    const reason = relations.some(({ property }) => property === name)
      ? "Only a relation that holds a foreign key can be set from JSON. Load the entities, and assign or add() them."
      : `${mapping.name} has no such field or relation.${didYouMean(String(name), names)}`;
    throw new UsageError(`assign() cannot allow "${name}". ${reason}`, { code: "invalid-option" });
  }
}

import type { ZodType } from "zod";
import type { PropertyIssue } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import type { Member, RelationMetadata } from "../metadata/model.js";
import { InvalidValue } from "../values/field-type.js";
import { REQUIRED } from "./extractor.js";
import type { MappedField } from "./mapped-field.js";
import { isPlainObject, kindOf, pathName } from "./properties.js";
import type { Shape } from "./shape.js";

/** FileMaker's own limit. */
const MOST_REPETITIONS = 32_000;
// These keep the error for a body full of junk small.
const MOST_ISSUES = 100;
const LONGEST_NAME = 200;

/** What the caller knows beyond the entity file. */
interface InputRules {
  /** The dotted paths to accept although they are protected. */
  readonly allow: readonly string[];
  isKey(field: MappedField): boolean;
  /** The value that points a relation at a key from the JSON. @throws InvalidValue */
  pointer(relation: RelationMetadata, key: unknown): unknown;
}

/** Checks untrusted JSON against an entity file, and collects the values and the faults. It changes nothing. */
export class JsonInput {
  readonly values = new Map<Member, unknown>();
  readonly issues: PropertyIssue[] = [];
  readonly #rules: InputRules;

  constructor(json: unknown, shape: Shape, rules: InputRules) {
    this.#rules = rules;
    this.#readObject(json, shape, []);
  }

  #readObject(json: unknown, shape: Shape, path: readonly string[]): void {
    if (!isPlainObject(json)) {
      this.issues.push({
        property: path.join("."),
        message: `It must be a JSON object, and is ${kindOf(json)}.`,
      });
      return;
    }
    for (const [property, value] of Object.entries(json)) {
      if (this.issues.length >= MOST_ISSUES) return;
      try {
        if (value !== undefined) this.#readProperty(property, value, shape);
      } catch (error) {
        if (!(error instanceof InvalidValue)) throw error;
        this.issues.push({
          property: [...path, property.slice(0, LONGEST_NAME)].join("."),
          message: error.message,
        });
      }
    }
  }

  #readProperty(property: string, value: unknown, { metadata, fields, embeddables }: Shape): void {
    const embeddable = embeddables.find((shape) => shape.metadata.property === property);
    const field = fields.find((candidate) => candidate.metadata.property === property);
    const relation = metadata.relations.find((candidate) => candidate.property === property);
    if (embeddable) {
      this.#readObject(value, embeddable, embeddable.metadata.path);
    } else if (field?.metadata.readOnly || relation?.readOnly || property === metadata.recordId?.property) {
      throw new InvalidValue("It is read-only.");
    } else if (field) {
      if (field.metadata.jsonExclude) this.#requireAllowed(field.metadata, "It is excluded from JSON.");
      if (this.#rules.isKey(field)) this.#requireAllowed(field.metadata, "It is a key.");
      this.values.set(field.metadata, fieldValue(field, value));
    } else if (relation) {
      this.#requireAllowed(relation, "It is a relation.");
      this.values.set(relation, this.#rules.pointer(relation, value));
    } else {
      // The message may go back to whoever sent the JSON, so it never hints at an excluded property.
      const shown = fields.filter((candidate) => !candidate.metadata.jsonExclude);
      const names = [...shown, ...embeddables].map((candidate) => candidate.metadata.property);
      throw new InvalidValue(`There is no such property.${didYouMean(property, names)}`);
    }
  }

  #requireAllowed(member: Member, reason: string): void {
    if (!this.#rules.allow.includes(pathName(member)))
      throw new InvalidValue(`${reason} It cannot be assigned here.`);
  }
}

function fieldValue(field: MappedField, json: unknown): unknown {
  const { type, metadata } = field;
  if (type.kind === "container") throw new InvalidValue("It is a container, which takes an upload.");
  const schema = metadata.repeatable ? type.jsonSchema().array().max(MOST_REPETITIONS) : type.jsonSchema();
  const value = parseJson(schema, json);
  if (metadata.required && field.imprint(value).every((text) => text === ""))
    throw new InvalidValue(REQUIRED);
  return value;
}

/** Runs a type's schema. @throws InvalidValue */
export function parseJson(schema: ZodType, json: unknown): unknown {
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const [{ path = [], message = "" } = {}] = parsed.error.issues;
  throw new InvalidValue(typeof path[0] === "number" ? `Repetition ${path[0] + 1}: ${message}` : message);
}

import type { FieldValue, FileMakerClient, PortalRow } from "../client/port.js";
import { messageOf } from "../errors/amend.js";
import { HydrationError, UsageError } from "../errors/index.js";
import type { EntityMetadata } from "../metadata/model.js";
import { rawText } from "../values/field-type.js";
import { type InvalidValueHandler, invalidField, missingField, NO_ACCESS } from "./invalid-fields.js";
import type { MappedField } from "./mapped-field.js";
import { type Holder, readMember, readProperty } from "./properties.js";
import { type Baseline, type Change, differs, differsAt, type Imprint, override } from "./record-mapping.js";
import { RemoteContainer } from "./remote-container.js";
import type { Shape } from "./shape.js";

/** Fills the fields of one entity's objects from records. Relations are not its business. */
export class Hydrator {
  readonly #shape: Shape<EntityMetadata>;
  readonly #onInvalidValue: InvalidValueHandler | undefined;

  constructor(shape: Shape<EntityMetadata>, onInvalidValue: InvalidValueHandler | undefined) {
    this.#shape = shape;
    this.#onInvalidValue = onInvalidValue;
  }

  hydrate(baseline: Baseline, client: FileMakerClient): object {
    const entity = this.#shape.blank();
    this.#shape.walk(entity, (holder, { fields, metadata }) => {
      if (metadata.recordId) this.#set(holder, metadata.recordId.property, baseline.record.recordId);
      for (const field of fields)
        this.#set(holder, field.metadata.property, this.#read(field, baseline, client));
    });
    return entity;
  }

  rehydrate(
    entity: object,
    previous: Baseline | undefined,
    next: Baseline,
    client: FileMakerClient,
  ): boolean {
    const values = new Map<MappedField, unknown>();
    let hasEdits = false;
    for (const field of this.#shape.allFields) {
      const current = readMember(entity, field.metadata);
      if (!previous || !field.isEdited(entity, previous)) {
        values.set(field, this.#read(field, next, client));
        continue;
      }
      hasEdits = true;
      const stored = field.metadata.repeatable && Array.isArray(current) && field.storedImprint(previous);
      if (stored)
        values.set(field, withEdits(this.#read(field, next, client) as unknown[], field, current, stored));
    }
    this.#shape.walk(entity as Holder, (holder, { fields, metadata }) => {
      if (metadata.recordId) this.#set(holder, metadata.recordId.property, next.record.recordId);
      for (const field of fields) {
        const { property } = field.metadata;
        if (values.has(field))
          this.#set(holder, property, successor(field, readProperty(holder, property), values.get(field)));
      }
    });
    return hasEdits;
  }

  /** FileMaker skips a mark that is not the file's decimal separator, and so stores 12.5 as 125. */
  verify(changes: readonly Change[], record: PortalRow): void {
    for (const field of this.#shape.allFields) {
      if (field.type.kind !== "number") continue;
      const sent = changes.find((change) => change.property === field.property)?.imprint ?? [];
      for (const [index, raw] of field.rawValues(record.fields).entries()) {
        const text = sent[index];
        if (typeof text !== "string" || !lostSeparator(text, rawText(raw))) continue;
        const place = {
          entity: this.#shape.metadata.name,
          recordId: record.recordId,
          field: field.nameAt(index),
        };
        throw new HydrationError(
          `The field "${place.field}" of ${place.entity} record ${place.recordId} was written as ${text} and ` +
            `now holds ${rawText(raw)}: the file uses another decimal mark. Set the mapper's decimalSeparator ` +
            "option to the file's, and correct the record.",
          { ...place, rawValue: rawText(raw), code: "separator-lost", committed: true },
        );
      }
    }
  }

  #read(field: MappedField, baseline: Baseline, client: FileMakerClient): unknown {
    const { record } = baseline;
    const { name, repeatable } = field.metadata;
    const plain = record.fields[name];
    // Nearly every value takes this path, which is why it stands apart from the general one.
    if (field.isPlain && plain !== undefined && plain !== NO_ACCESS) {
      try {
        return field.type.read(plain);
      } catch {
        // The general path reports it.
      }
    }

    const raws = field.rawValues(record.fields);
    const entity = this.#shape.metadata;
    if (raws.length === 0) {
      const source =
        "portals" in record ? `the layout "${entity.layout}"` : "the portal that it is eagerly read from";
      throw missingField(entity.name, record, name, source);
    }
    let replaced = false;
    const values = raws.map((raw, index) => {
      let reason: unknown;
      try {
        if (raw !== NO_ACCESS) return this.#convert(field, raw, index, record.recordId, client);
      } catch (error) {
        reason = error;
      }
      const error = invalidField(
        { entity: entity.name, recordId: record.recordId, field: field.nameAt(index) },
        raw,
        reason,
      );
      if (!this.#onInvalidValue) throw error;
      replaced = true;
      return this.#onInvalidValue(error);
    });
    const value = repeatable ? values : values[0];
    // A replacement is no edit: it must not overwrite what the field really holds.
    if (replaced) override(baseline, field.property, field.imprint(value));
    return value;
  }

  #convert(
    field: MappedField,
    raw: FieldValue,
    index: number,
    recordId: number,
    client: FileMakerClient,
  ): unknown {
    if (field.type.kind !== "container") return field.type.read(raw);
    if (raw === "") return null;
    const address = {
      layout: this.#shape.metadata.layout,
      recordId,
      field: field.metadata.name,
      repetition: index + 1,
    };
    return new RemoteContainer(rawText(raw), address, client);
  }

  #set(holder: Holder, property: string, value: unknown): void {
    try {
      holder[property] = value;
    } catch (cause) {
      throw new UsageError(
        `Cannot set "${property}" on ${this.#shape.metadata.name}: ${messageOf(cause)}. A mapped property must be ` +
          "writable, and a class with #private state needs a factory in the classes option.",
        { code: "unwritable-property", cause },
      );
    }
  }
}

/** Repetitions are edited one by one: the edited ones stay, and the others take the record's values. */
function withEdits(next: unknown[], field: MappedField, current: unknown[], stored: Imprint): unknown[] {
  const imprint = field.imprint(current);
  return Array.from({ length: Math.max(next.length, current.length) }, (_, index) =>
    differsAt(imprint, stored, index) || index >= next.length ? (current[index] ?? null) : next[index],
  );
}

/** A user who holds an array or a custom value across a save goes on editing the entity through it. */
function successor(field: MappedField, current: unknown, next: unknown): unknown {
  if (!field.mutable || typeof current !== "object" || current === null || Object.isFrozen(current))
    return next;
  if (differs(field.imprint(current), field.imprint(next))) return next;
  if (!field.metadata.repeatable) return current;
  const [held, stored] = [current as unknown[], next as unknown[]];
  // The two differ at most in empty repetitions at the end.
  held.length = Math.min(held.length, stored.length);
  for (const value of stored.slice(held.length)) held.push(value);
  return held;
}

function lostSeparator(sent: string, stored: string): boolean {
  return (
    /^-?\d*[.,]\d+$/.test(sent) &&
    /^-?\d+$/.test(stored) &&
    BigInt(sent.replace(/[.,]/, "")) === BigInt(stored)
  );
}

import type { Condition, FieldValue, PortalRow } from "../client/port.js";
import { type FieldType, InvalidValue, type Json, rawText } from "../values/field-type.js";
import { firstRepetition, NO_ACCESS } from "../values/raw-fields.js";

/**
 * The field by which relations identify an entity. Keys are compared here, as exact text, and never left to
 * FileMaker, whose equality ignores case, accents and all but the start of a long text.
 */
export class Key {
  readonly field: string;
  /** The type of the property that maps the field, if one does. */
  readonly type: FieldType | undefined;
  readonly #exactType: FieldType | undefined;

  /** @param exactType reads the field without rounding, which `type` may not do */
  constructor(field: string, type: FieldType | undefined, exactType: FieldType | undefined) {
    this.field = field;
    this.type = type;
    this.#exactType = exactType;
  }

  /** The same kind of key in another field: a foreign key. */
  in(field: string): Key {
    return new Key(field, this.type, this.#exactType);
  }

  /** One spelling for every way to store the same key; `""` for an empty one. @throws InvalidValue */
  text(raw: FieldValue): string {
    if (raw === NO_ACCESS) throw new InvalidValue("The account may not see the key.");
    if (raw === "" || !this.#exactType) return rawText(raw);
    return this.#exactType.write(this.#exactType.read(raw));
  }

  /** The key of a record of the target's own layout; `""` where it has no usable one. */
  of(record: PortalRow): string {
    try {
      return this.text(firstRepetition(record.fields, this.field) ?? "");
    } catch (error) {
      if (error instanceof InvalidValue) return "";
      throw error;
    }
  }

  /** The key as the target's property holds it. */
  value(text: string): unknown {
    return this.type ? this.type.read(text) : text;
  }

  json(text: string): Json {
    if (text === "") return null;
    return this.type ? this.type.toJson(this.type.read(text)) : text;
  }

  /** Finds the records with this key, and maybe some that only FileMaker takes for equal. */
  condition(text: string): Condition {
    const kind = this.type?.kind ?? "text";
    return { field: this.field, operator: "eq", kind: kind === "container" ? "text" : kind, value: text };
  }
}

import type { FieldMetadata } from "../metadata/model.js";
import type { WallClock } from "./wall-clock.js";

/** A field's content as a client hands it over: text, a short number, or the digits of a long one. */
export type RawValue = string | number | { readonly digits: string };

/** A value that JSON can hold. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** Converts between FileMaker's text and the values of one `type` attribute. */
export interface FieldType {
  readonly name: string;
  /** How FileMaker compares what this type writes. */
  readonly kind: "text" | "number" | "date" | "time" | "timestamp" | "container";
  /** @throws InvalidValue */
  read(raw: RawValue): unknown;
  /** Gives the text to store: `""` for `null`. @throws InvalidValue */
  write(value: unknown): string;
  /** Gives the value of a `default` attribute. @throws InvalidValue */
  parseDefault(text: string): unknown;
  /** Never throws, since logging depends on it: a value of the wrong type is rendered as well as it can be. */
  toJson(value: unknown): Json;
  /** Turns untrusted JSON, in the form that `toJson` gives, into a value that `write` accepts. @throws InvalidValue */
  fromJson(json: unknown): unknown;
  /** Turns a plain input, such as ISO text, into a value. Anything else comes back as it is. @throws InvalidValue */
  readonly fromPlain?: (input: unknown) => unknown;
  /** True where a value is an array of texts, which the field holds a line each. */
  readonly isList?: boolean;
  /** On a boolean that is stored as two texts. An empty field is false as well. */
  readonly flag?: FieldMetadata["flag"];
  /** On `date-time`: the server's clock, on which the stored times are read. */
  readonly clock?: WallClock;
  /** True where CR, LF and CRLF all read as the same line break. */
  readonly mergesLineBreaks?: boolean;
}

/**
 * A value that does not fit its type. The message is a sentence or two with the cause and the remedy;
 * whoever catches it knows the entity and the field, and adds them.
 */
export class InvalidValue extends Error {}

/** The result of a conversion, or `undefined` where the value does not fit its type. */
export function unlessInvalid<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (error instanceof InvalidValue) return undefined;
    throw error;
  }
}

/** The text that FileMaker sent. */
export function rawText(raw: RawValue): string {
  return typeof raw === "object" ? raw.digits : String(raw);
}

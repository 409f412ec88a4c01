import { QueryError } from "../errors/index.js";
import { describeType } from "../values/define-type.js";

/** True for an object literal or parsed JSON, from any realm. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && Object.keys(prototype).length === 0;
}

/** Every entry of a plain object. What would hide one, such as a symbol or an inherited key, is refused. */
export function entriesOf(value: unknown, what: string, code: string): [string, unknown][] {
  if (!isPlainObject(value)) {
    const got = describeType(value).replace(/^an object$/, "one that inherits from another");
    throw new QueryError(`Expected a plain object as ${what}, but got ${got}.`, { code });
  }
  return Reflect.ownKeys(value).map((key) => {
    if (typeof key === "string") return [key, value[key]];
    throw new QueryError(`The keys of ${what} must be strings, but one is ${String(key)}.`, { code });
  });
}

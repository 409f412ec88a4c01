import { type InspectOptions, inspect } from "node:util";
import { UsageError } from "../errors/index.js";
import { hiddenSlot } from "../mapping/hidden-slot.js";
import type { Holder } from "../mapping/properties.js";
import type { Link } from "./link.js";

/** Stands behind a proxy. Node's `inspect` looks past the traps, at this. */
class Lazy {
  // Private, since a failed assertion prints all else, and the link leads to the account's password.
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  get link(): Link {
    return this.#link;
  }

  [inspect.custom](depth: number | null, options: InspectOptions): string {
    const { relation, references, target } = linkOf(this) ?? this.link;
    if (target !== undefined)
      return inspect(target?.entity ?? null, { ...options, depth: nestedDepth(depth) });
    const key = references?.[0] ? ` ${inspect(references[0].key)}` : "";
    return `Lazy<${relation.target.mapping.name}>${key} (not loaded)`;
  }
}

/** A nested `inspect` cannot see a cycle, so its depth is bounded whatever was asked for. */
export function nestedDepth(depth: number | null): number {
  return Math.min(depth ?? Infinity, 3);
}

const links = hiddenSlot<Link>();

/** The link behind a proxy, or `undefined` for any other value. */
export function linkOf(value: unknown): Link | undefined {
  return links.get(value);
}

/** The value of a to-one property: the entity itself where the relation is eager, else a proxy. */
export function toOneValue(link: Link): object | null {
  if (link.references?.length === 0) return null;
  return link.relation.metadata.eager && link.target ? link.target.entity : createProxy(link);
}

/** The value of a lazy to-one: awaitable, and a stand-in for the target once that is loaded. */
export function createProxy(link: Link): object {
  const proxy = new Proxy(new Lazy(link), traps);
  links.set(proxy, link);
  return proxy;
}

const traps: ProxyHandler<Lazy> = {
  get({ link }, property, proxy) {
    if (property === "then") return thenOf(link);
    if (property === "toJSON") return () => link.relation.toJson(proxy);
    const entity = link.target?.entity as Holder | undefined;
    if (!entity) return readUnloaded(link, property);
    const value = Reflect.get(entity, property);
    // Methods run on the entity itself, which is what has the #private state.
    return typeof value === "function" && property !== "constructor" ? value.bind(entity) : value;
  },
  set: ({ link }, property, value) => Reflect.set(loaded(link, "set", property), property, value),
  deleteProperty: ({ link }, property) => Reflect.deleteProperty(loaded(link, "delete", property), property),
  defineProperty: ({ link }, property, descriptor) =>
    Reflect.defineProperty(loaded(link, "set", property), property, descriptor),
  has: ({ link }, property) => property === "then" || property in visible(link),
  ownKeys: ({ link }) => Reflect.ownKeys(visible(link)),
  getOwnPropertyDescriptor({ link }, property) {
    const descriptor = Reflect.getOwnPropertyDescriptor(visible(link), property);
    return descriptor && { ...descriptor, configurable: true };
  },
  getPrototypeOf: ({ link }) => Object.getPrototypeOf(visible(link)),
  // A deep freeze would otherwise break the proxy for good.
  preventExtensions: () => false,
};

function thenOf(link: Link): PromiseLike<object | null>["then"] {
  return (onLoaded, onFailed) =>
    link
      .loadTarget({ withNeighbours: true })
      .then((target) => {
        link.opened = true;
        return target?.entity ?? null;
      })
      .then(onLoaded, onFailed);
}

/** What reflection sees: the entity, or before the load just its key. */
function visible(link: Link): Holder {
  if (link.target) return link.target.entity as Holder;
  const { metadata, key } = link.relation;
  const text = link.references?.[0]?.key;
  if (!text || metadata.targetKey?.path.length !== 1) return {};
  const isRecordId = metadata.targetKey !== metadata.targetField;
  return { [metadata.targetKey.property]: isRecordId ? Number(text) : key.value(text) };
}

function readUnloaded(link: Link, property: string | symbol): unknown {
  const known = visible(link);
  if (Object.hasOwn(known, property)) return known[property as string];
  // Loggers and test runners probe for names that no entity has, and must get no error for it.
  if (typeof property === "symbol" || !link.relation.target.shape.declares(property)) {
    return Reflect.get(known, property);
  }
  return loaded(link, "read", property);
}

function loaded(link: Link, verb: string, property: string | symbol): object {
  if (link.target) return link.target.entity;
  const { label, property: path } = link.relation;
  const attempt = `Cannot ${verb} "${String(property)}" of ${label}`;
  if (link.target === null) {
    throw new UsageError(`${attempt}: that record does not exist. Await the relation, and check for null.`, {
      code: "target-missing",
    });
  }
  throw new UsageError(`${attempt}: it is not loaded. Await it first, or read with populate: ["${path}"].`, {
    code: "not-loaded",
  });
}

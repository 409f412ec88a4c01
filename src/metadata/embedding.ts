import type { Classes } from "./classes.js";
import type { Declaration, EntityDeclaration } from "./declaration.js";
import type { Faults } from "./faults.js";

const MAX_DEPTH = 16;

/** A few small files that each embed the next twice would otherwise expand to billions of members. */
const MAX_MEMBERS = 25_000;

/** The class behind each `<embeddable>` that is safe to expand. */
export type Embeddings = ReadonlyMap<Declaration<"embeddable">, EntityDeclaration>;

interface Extent {
  members: number;
  depth: number;
}

/** Follows every `<embeddable>`, and leaves out those that close a cycle or pass a limit. */
export function resolveEmbeddings(classes: Classes, faults: Faults): Embeddings {
  const embeddings = new Map<Declaration<"embeddable">, EntityDeclaration>();
  const extents = new Map<EntityDeclaration, Extent>();
  let oversized = false;
  const tooDeep = `Embeddables are nested more than ${MAX_DEPTH} deep, which is the limit.`;

  function measure(entity: EntityDeclaration, hosts: readonly EntityDeclaration[]): Extent {
    const extent = extents.get(entity) ?? { members: entity.children.length, depth: 0 };
    if (extents.has(entity)) return extent;
    for (const member of entity.children) {
      if (member.kind !== "embeddable") continue;
      const problem = embed(member, [...hosts, entity], extent);
      if (problem) faults.add(member.at("class-name"), problem);
    }
    extents.set(entity, extent);
    return extent;
  }

  /** Adds the embeddable to its host's extent, or says why it cannot be. */
  function embed(
    member: Declaration<"embeddable">,
    hosts: readonly EntityDeclaration[],
    extent: Extent,
  ): string | undefined {
    const embedded = classes.resolve(member["class-name"], member.at("class-name"));
    if (!embedded) return undefined;
    if (hosts.includes(embedded)) {
      const cycle = [...hosts.slice(hosts.indexOf(embedded)), embedded].map((host) => host["class-name"]);
      return `Embeddables form a cycle: ${cycle.join(" embeds ")}. Make one of them a relation.`;
    }
    if (hosts.length > MAX_DEPTH) return tooDeep;
    const inner = measure(embedded, hosts);
    if (inner.depth >= MAX_DEPTH) return tooDeep;
    if (extent.members + inner.members > MAX_MEMBERS) {
      oversized = true;
      return `With this embeddable the entity has more than ${MAX_MEMBERS} properties, which is the limit.`;
    }
    extent.members += inner.members;
    extent.depth = Math.max(extent.depth, inner.depth + 1);
    embeddings.set(member, embedded);
    return undefined;
  }

  for (const entity of classes.declarations) measure(entity, []);
  // Even what is left of such a set would take seconds to expand.
  if (oversized) faults.throwIfAny();
  return embeddings;
}

import { QueryError } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import { readMember, writeMember } from "../mapping/properties.js";
import type { EntityModel, RelationModel } from "./entity-model.js";
import { type EntityState, stateOf } from "./entity-state.js";
import { Link } from "./link.js";
import { membersOf } from "./membership.js";
import { linkOf } from "./proxy.js";

/** Relations to load, each with those to load from its targets. */
export type PopulateTree = Map<RelationModel, PopulateTree>;

export function parsePopulate(model: EntityModel, paths: unknown): PopulateTree {
  const root: PopulateTree = new Map();
  if (paths === undefined) return root;
  if (!Array.isArray(paths) || paths.some((path) => typeof path !== "string")) {
    throw new QueryError('populate must be an array of paths, such as ["lines.product"].', {
      code: "invalid-option",
    });
  }
  for (const path of paths) {
    let [level, owner, rest] = [root, model, `${path}.`];
    while (rest !== "") {
      const relation = owner.relations.find(({ property }) => rest.startsWith(`${property}.`));
      if (!relation) throw unknownRelation(path, owner, rest.split(".", 1)[0] ?? "");
      const below: PopulateTree = level.get(relation) ?? new Map();
      level.set(relation, below);
      [level, owner, rest] = [below, relation.target, rest.slice(relation.property.length + 1)];
    }
  }
  return root;
}

/** Loads relations level by level, for all the entities at once, and puts entities in place of proxies. */
export async function populate(
  states: readonly EntityState[],
  tree: PopulateTree,
  signal?: AbortSignal,
): Promise<void> {
  await Promise.all(
    [...tree].map(async ([relation, below]) => {
      const targets = await populateRelation(states, relation, signal);
      await populate(targets, below, signal);
    }),
  );
}

async function populateRelation(
  states: readonly EntityState[],
  relation: RelationModel,
  signal: AbortSignal | undefined,
): Promise<EntityState[]> {
  const { metadata, index } = relation;
  const linkIn = (state: EntityState): Link | undefined =>
    metadata.toMany ? state.links[index] : linkOf(readMember(state.entity, metadata));
  await Link.discover(
    states.flatMap((state) => linkIn(state) ?? []),
    { signal },
  );

  const references = states.flatMap(
    (state) => (metadata.toMany ? membersOf(state, relation) : linkIn(state)?.references) ?? [],
  );
  await relation.load(references, { signal });

  for (const state of states) {
    const link = linkIn(state);
    if (!link) continue;
    link.opened = true;
    if (metadata.toMany || link.target === undefined) continue;
    writeMember(state.entity, metadata, link.target?.entity ?? null);
    // The null of a vanished target is no edit, and must not clear the foreign key.
    if (link.target === null && state.links[index] === link) state.links[index] = new Link(relation, []);
  }
  const targets = metadata.toMany
    ? references.map((reference) => reference.target)
    : states.map((state) => stateOf(readMember(state.entity, metadata)));
  return [...new Set(targets)].filter((target): target is EntityState => target?.model === relation.target);
}

function unknownRelation(path: string, model: EntityModel, name: string): QueryError {
  const suggestion = didYouMean(
    name,
    model.relations.map(({ property }) => property),
  );
  return new QueryError(
    `Cannot populate "${path}": ${model.mapping.name} has no relation "${name}".${suggestion}`,
    {
      code: "unknown-property",
    },
  );
}

import { UsageError } from "../errors/index.js";
import { ClassIndex } from "./class-index.js";
import { type Document, declareClasses } from "./classes.js";
import { resolveEmbeddings } from "./embedding.js";
import type { Faults } from "./faults.js";
import { type FlatEntity, flatten } from "./flatten.js";
import { pairRelations } from "./inverses.js";
import type { EntityMetadata, Metadata, Source } from "./model.js";
import { bindRelations } from "./relations.js";

/**
 * Builds the model. Each step goes on past a fault, so that one error can report them all.
 *
 * @param unreadableFiles files of the set that are not among the documents, and whose faults are noted
 */
export function link(
  documents: readonly Document[],
  unreadableFiles: readonly string[],
  faults: Faults,
): Metadata {
  const classes = declareClasses(documents, unreadableFiles, faults);
  const embeddings = resolveEmbeddings(classes, faults);
  const flat = new Map(classes.declarations.map((entity) => [entity, flatten(entity, classes, embeddings)]));
  const resolve = (name: string, source: Source): FlatEntity | undefined => {
    const declaration = classes.resolve(name, source);
    return declaration && flat.get(declaration);
  };
  const relations = [...flat.values()].flatMap((owner) => bindRelations(owner, resolve, faults));
  pairRelations(relations, faults);
  faults.throwIfAny();
  return freezeDeeply(toMetadata(Array.from(flat.values(), ({ entity }) => entity)));
}

function toMetadata(entities: readonly EntityMetadata[]): Metadata {
  const index = new ClassIndex(new Map(entities.map((entity) => [entity.className, entity])));
  return {
    entities,
    entity(name) {
      const entity = index.find(String(name));
      if (!entity) throw new UsageError(index.explainMiss(String(name)), { code: "unknown-entity" });
      return entity;
    },
  };
}

/** Not recursive, since a chain of relations may be longer than the call stack. */
function freezeDeeply<T extends object>(root: T): T {
  const pending: object[] = [Object.freeze(root)];
  for (let next = pending.pop(); next; next = pending.pop()) {
    for (const value of Object.values(next)) {
      if (typeof value === "object" && !Object.isFrozen(value)) pending.push(Object.freeze(value));
    }
  }
  return root;
}

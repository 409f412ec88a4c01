import { MapperError } from "fm-entities";

/** The answer, or `undefined` where the relation cannot give one without a request. */
function ifKnown(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof MapperError && ["not-loaded", "target-missing"].includes(error.code))
      return undefined;
    throw error;
  }
}

/** The tag of the record that a to-one shows, or "" for none. */
export function targetShown(database, held, relation) {
  const { property, target } = relation;
  const value = held.object[property];
  if (value === null || value === undefined) return "";
  if ("tag" in value) return value.tag;
  if (hadRivals(database, held, relation)) return undefined;
  const key = ifKnown(() => value.id);
  return key === undefined || key === null ? undefined : database.tagOf(target, String(key));
}

/** Whether the object may have been read while its one-to-one had two partners. */
export const hadRivals = (database, held, relation) =>
  database.valuesOf(toOneCell(held, relation), held.since).some((value) => value.includes(","));

export const hasMember = ({ object }, { property }, member) =>
  ifKnown(() => object[property].has(member.object));

/** The objects that a relation holds in memory. It sends no request. */
export async function loadedTargets(object, { property, isMany }) {
  const value = object[property];
  if (isMany) return value.isLoaded ? [...value] : [];
  return value && "tag" in value ? [await value] : [];
}

/** What a child shows as its parent, where it can tell. */
export function parentSeen({ schema, database }, child, key) {
  const up = schema.relationsOf(child.tag).find(({ property }) => property === key);
  const shown = up && targetShown(database, child, up);
  return shown === undefined ? undefined : [shown];
}

/** The cell of the database that a to-one shows. */
export const toOneCell = ({ tag }, { side, key }) => `${tag}${side === "up" ? "." : "<"}${key}`;

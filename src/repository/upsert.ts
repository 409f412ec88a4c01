import type { MappedModel } from "../entities/model.js";
import type { Context, EntityState } from "../entities/state.js";
import { ConflictError, FileMakerError, QueryError, UsageError } from "../errors/index.js";
import { isObject, kindOf } from "../errors/kinds.js";
import { misshapenEmbeddables, refusal } from "../mapping/extractor.js";
import { type Holder, pathName, readMember, writeMember } from "../mapping/properties.js";
import { Operator, whatIsGiven } from "../query/operators.js";
import { applyValues, createEntity, refuseUnknown } from "../relations/new-entity.js";
import type { Finder } from "./finder.js";
import { insert, update, type WriteOptions } from "./writes.js";

const NOT_UNIQUE = 504;
const STALE_MOD_ID = 306;

/** Updates the one match of the criteria, or inserts one. */
export async function upsert(
  model: MappedModel,
  finder: Finder,
  context: Context,
  { criteria, values }: { readonly criteria: unknown; readonly values: unknown },
  options: WriteOptions,
): Promise<EntityState> {
  checkValues(model, values);
  const updateMatch = async (): Promise<EntityState | undefined> => {
    const state = await onlyMatch(model, finder, criteria);
    if (!state) return undefined;
    applyValues(state, model, values);
    await update(state, context, options);
    return state;
  };
  const updated = await updateMatch();
  if (updated) return updated;

  const state = createEntity(model, withCriteria(model, values, criteria as Holder), context);
  try {
    await insert(state, context, options);
    return state;
  } catch (error) {
    // Where the field is validated as unique, this is how a race with another upsert shows.
    const isTaken = error instanceof FileMakerError && error.errorCode === NOT_UNIQUE && !error.committed;
    const winner = isTaken ? await updateMatch() : undefined;
    if (winner) return winner;
    throw error;
  }
}

function checkValues({ shape, relations, mapping }: MappedModel, values: unknown): asserts values is Holder {
  const invalid = (reason: string): UsageError =>
    new UsageError(`upsert() ${reason}`, { code: "invalid-argument" });
  if (!isObject(values)) throw invalid(`takes an object of values, and was given ${kindOf(values)}.`);
  refuseUnknown(shape, values, mapping.name);
  const misshapen = misshapenEmbeddables(shape, values);
  if (misshapen.length > 0) throw refusal("save", mapping.name, misshapen);
  const collection = relations.find(({ metadata }) => metadata.toMany && readMember(values, metadata));
  if (collection)
    throw invalid(`cannot tell whether to replace ${collection.label} or add to it. Edit it on the result.`);
}

async function onlyMatch(
  { mapping }: MappedModel,
  finder: Finder,
  criteria: unknown,
): Promise<EntityState | undefined> {
  const matches = await finder.byCriteria(criteria);
  if (matches.requests?.length === 0 && !matches.keep) {
    throw new QueryError(
      `upsert() needs criteria that pick one ${mapping.name}, and these match every record.`,
      {
        code: "invalid-criteria",
      },
    );
  }
  const [first, second] = await finder.firstTwo(matches);
  if (first && second) {
    throw new QueryError(
      `upsert() wrote nothing, since ${first.state.label} and ${second.state.label} both match. Narrow the criteria.`,
      { code: "several-matches" },
    );
  }
  // An entity that is behind would take a value for unchanged, and not write it.
  if (first && first.modId !== first.state.modId) {
    throw new ConflictError(
      `${first.state.label} has changed since this scope read it. Refresh it, and try again.`,
      {
        code: "conflict",
        errorCode: STALE_MOD_ID,
      },
    );
  }
  return first?.state;
}

/** The values, with what the criteria say of the other properties, so that the next upsert finds the record. */
function withCriteria({ shape }: MappedModel, values: Holder, criteria: Holder): Holder {
  const { allFields, allRelations } = shape.metadata;
  const merged: Holder = {};
  for (const member of [...allFields, ...allRelations]) {
    const isSingle = "repeatable" in member ? !member.repeatable : member.foreignKey !== undefined;
    const implied = isSingle && !member.readOnly ? plainValue(criteria, pathName(member)) : undefined;
    const value = [readMember(values, member), implied].find((each) => each !== undefined);
    if (value !== undefined) writeMember(merged, member, value);
  }
  return merged;
}

function plainValue(criteria: Holder, key: string): unknown {
  let condition = Object.hasOwn(criteria, key) ? criteria[key] : undefined;
  while (condition instanceof Operator && condition.name === "optional")
    [condition] = whatIsGiven(condition.operands[0]);
  if (condition !== undefined && !(condition instanceof Operator)) return condition;
  const parts = (criteria.$and ?? []) as Holder[];
  return parts.map((part) => plainValue(part, key)).find((value) => value !== undefined);
}

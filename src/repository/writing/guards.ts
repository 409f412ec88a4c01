import { ConflictError, FileMakerError, UsageError } from "../../errors/index.js";
import { type Context, type EntityState, sameIdentity } from "../../relations/entity-state.js";

const RECORD_IS_MISSING = 101;
const MOD_ID_MISMATCH = 306;

/** Throws unless the entity has a record that this context may change. */
export function requireManaged(state: EntityState, context: Context, verb: string): void {
  if (state.status === "deleted") {
    throw new UsageError(`Cannot ${verb} ${state.label}: it has been deleted.`, { code: "deleted" });
  }
  if (state.status === "in-doubt") throw insertInDoubt(state);
  if (state.status === "new") {
    throw new UsageError(`Cannot ${verb} ${state.label}: it has no record yet. Insert it first.`, {
      code: "not-managed",
    });
  }
  if (!sameIdentity(state.context.identity, context.identity)) {
    throw new UsageError(
      `Cannot ${verb} ${state.label}: another identity loaded it. Use a repository of that identity, or load it again.`,
      { code: "other-identity" },
    );
  }
}

export function insertInDoubt({ model }: EntityState): UsageError {
  return new UsageError(
    `An earlier insert of this ${model.mapping.name} got no answer, and may have made a record. Look for it; ` +
      "if it is not there, insert it with { force: true }.",
    { code: "insert-in-doubt" },
  );
}

/** A conflict that shows without a write being tried. */
export function conflict(state: EntityState, expected: number, actual: number): ConflictError {
  const error = new ConflictError(
    `Someone else changed ${state.label}: it is at mod-id ${actual}, not ${expected}. Refresh it and try again, ` +
      "or pass { force: true }.",
    { code: "conflict", errorCode: MOD_ID_MISMATCH },
  );
  return Object.assign(error, { failed: state.entity });
}

export function recordMissing(state: EntityState): FileMakerError {
  return new FileMakerError(
    `${state.label} no longer exists, or this account may not see it (FileMaker error 101).`,
    {
      code: "record-missing",
      errorCode: RECORD_IS_MISSING,
    },
  );
}

export function isRecordMissing(error: unknown): boolean {
  return error instanceof FileMakerError && !error.committed && error.errorCode === RECORD_IS_MISSING;
}

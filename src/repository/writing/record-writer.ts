import type { FileMakerRecord, GuardedOptions, Scripts, Upload, WriteResult } from "../../client/port.js";
import { amend, messageOf } from "../../errors/amend.js";
import { HydrationError, MapperError, TransportError } from "../../errors/index.js";
import type { MappedField } from "../../mapping/mapped-field.js";
import type { Context, EntityState } from "../../relations/entity-state.js";
import { Link } from "../../relations/link.js";
import { setLink } from "../../relations/membership.js";
import { reread } from "../../relations/reread.js";
import { missingMethod } from "../workspace.js";
import { conflict, recordMissing } from "./guards.js";
import type { RecordEdit } from "./record-edit.js";

/** The most entities that a message lists. `error.saved` has them all. */
const LONGEST_LIST = 10;

export interface WriteOptions {
  readonly force?: boolean | undefined;
  readonly modId?: number | undefined;
  readonly scripts?: Scripts | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Sends the writes of one call, one record at a time, and keeps each entity true to what was stored. */
export class RecordWriter {
  readonly context: Context;
  readonly options: WriteOptions;
  readonly #root: EntityState;
  readonly #saved = new Set<EntityState>();
  /** The call's own mod-id and scripts go with the first write of the entity that it names. */
  #rootOptions: WriteOptions | undefined;

  constructor(root: EntityState, context: Context, options: WriteOptions) {
    this.context = context;
    this.options = options;
    this.#root = root;
    this.#rootOptions = options;
  }

  hasSaved(state: EntityState): boolean {
    return this.#saved.has(state);
  }

  /** The record as it is now, with its portals. The entity is left as it is. */
  current({ model, recordId }: EntityState): Promise<FileMakerRecord | null> {
    const { signal } = this.options;
    return this.context.client.get(model.mapping.layout, recordId, { portals: model.portals, signal });
  }

  /** Checks a mod-id that no write of the call will carry. */
  async requireCurrent(state: EntityState, modId: number): Promise<void> {
    const record = await this.current(state);
    if (!record) throw recordMissing(state);
    if (record.modId !== modId) throw conflict(state, modId, record.modId);
  }

  /** Runs the call's work. Whatever it throws then says what had been saved. */
  async run(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      throw this.#withSaved(error);
    }
  }

  /** The mod-id that a record must have to be changed. */
  expectedModId(state: EntityState): number | undefined {
    if (this.options.force) return undefined;
    return (state === this.#root ? this.#rootOptions?.modId : undefined) ?? state.modId;
  }

  /** Inserts or updates a record. The entity is stale until it is read back. */
  async write(edit: RecordEdit): Promise<WriteResult> {
    const { state } = edit;
    const { client } = this.context;
    const { layout } = state.model.mapping;
    const fields = edit.fields();
    const { modId, ...options } = this.#optionsFor(state);
    const sending = state.isUnsaved
      ? client.create(layout, fields, options)
      : client.update(layout, state.recordId, fields, { ...options, modId });
    return this.#settle(state, modId, sending, edit);
  }

  async upload(
    state: EntityState,
    field: MappedField,
    repetition: number,
    file: Upload,
  ): Promise<WriteResult> {
    const { client } = this.context;
    if (!client.upload) throw missingMethod("upload", "write to a container");
    const options = this.#optionsFor(state);
    const address = {
      layout: state.model.mapping.layout,
      recordId: state.recordId,
      field: field.metadata.name,
      repetition,
    };
    const result = await this.#settle(state, options.modId, client.upload(address, file, options), undefined);
    if (state.baseline) field.supersede(state.entity, state.baseline, repetition - 1);
    return result;
  }

  async delete(state: EntityState): Promise<void> {
    const { modId, scripts, signal } = this.#optionsFor(state);
    try {
      await this.context.client.delete(state.model.mapping.layout, state.recordId, {
        modId,
        scripts,
        signal,
      });
    } catch (error) {
      if (outcomeOf(error) === "stored") this.noteDeleted(state);
      throw this.#blame(error, state);
    }
    this.noteDeleted(state);
  }

  noteDeleted(state: EntityState): void {
    for (const relation of state.model.relations) {
      if (relation.metadata.foreignKey !== undefined) setLink(state, relation, new Link(relation, []));
    }
    state.status = "deleted";
    this.#saved.add(state);
  }

  /** Gives an entity what the server entered or calculated. */
  async readBack(state: EntityState, written?: FileMakerRecord, edit?: RecordEdit): Promise<void> {
    const { signal } = this.options;
    try {
      const record = written ?? (await this.current(state));
      if (!record) throw recordMissing(state);
      await reread(state, record, "keep", signal);
      if (edit) state.model.mapping.verify?.(edit.changes, record);
    } catch (cause) {
      const advice = "Do not insert it again; refresh() gives it the server's values.";
      if (cause instanceof HydrationError)
        throw amend(cause, "The write itself was committed.", { committed: true });
      // Not the cause's own class: its "not-sent" or its code would be taken for the fate of the write.
      throw new MapperError(
        `${state.label} was saved, but reading it back failed: ${messageOf(cause)} ${advice}`,
        {
          code: "read-back-failed",
          committed: true,
          cause,
        },
      );
    }
  }

  #optionsFor(state: EntityState): GuardedOptions {
    const modId = state.isUnsaved ? undefined : this.expectedModId(state);
    const scripts = state === this.#root ? this.#rootOptions?.scripts : undefined;
    if (state === this.#root) this.#rootOptions = undefined;
    return { modId, scripts, portals: state.model.portals, signal: this.options.signal };
  }

  async #settle(
    state: EntityState,
    guard: number | undefined,
    sending: Promise<WriteResult>,
    edit: RecordEdit | undefined,
  ): Promise<WriteResult> {
    try {
      const result = await sending;
      this.#noteStored(state, guard, result, edit);
      return result;
    } catch (error) {
      const outcome = outcomeOf(error);
      const known = state.isUnsaved ? undefined : { recordId: state.recordId };
      const written = (error instanceof MapperError ? error.written : undefined) ?? known;
      if (outcome === "stored" && written) {
        this.#noteStored(state, guard, written, edit);
        // The error to report is the first one; the entity stays stale if this fails too.
        await this.readBack(state).catch(() => {});
      } else if (outcome !== "refused") {
        if (state.isUnsaved) state.status = "in-doubt";
        else edit?.noteInDoubt();
      }
      throw this.#blame(await state.model.mapping.explain(error, this.context.client), state);
    }
  }

  #noteStored(
    state: EntityState,
    guard: number | undefined,
    result: WriteResult,
    edit: RecordEdit | undefined,
  ): void {
    if (state.isUnsaved) {
      state.modId = result.modId ?? 0;
      state.baseline = {
        record: { recordId: result.recordId, modId: state.modId, fields: {} },
        overrides: undefined,
      };
      state.status = "managed";
      state.context = this.context;
      this.context.identityMap?.add(state, this.context.retains);
    } else if (guard === state.modId || result.modId === state.modId + 1) {
      // Otherwise the write passed over someone else's, whose values the entity does not have yet.
      state.modId = result.modId ?? state.modId + 1;
    }
    state.stale = true;
    this.#saved.add(state);
    edit?.noteStored();
  }

  #blame(error: unknown, state: EntityState): unknown {
    if (!(error instanceof MapperError)) return error;
    return amend(error, state === this.#root ? "" : `The write was that of ${state.label}.`, {
      failed: state.entity,
    });
  }

  #withSaved(error: unknown): unknown {
    const saved = [...this.#saved];
    if (saved.length === 0) return error;
    const failure =
      error instanceof MapperError
        ? error
        : new MapperError(messageOf(error), { code: "save-failed", cause: error });
    const names = saved
      .slice(0, LONGEST_LIST)
      .map((state) => state.label + (state.status === "deleted" ? " (deleted)" : ""));
    const more = saved.length > LONGEST_LIST ? ` and ${saved.length - LONGEST_LIST} more` : "";
    return amend(failure, `Already saved: ${names.join(", ")}${more}.`, {
      committed: true,
      saved: saved.map((state) => state.entity),
    });
  }
}

/** What a failed write did to the record. An error that is none of ours promises nothing. */
function outcomeOf(error: unknown): "refused" | "stored" | "unknown" {
  if (!(error instanceof MapperError)) return "unknown";
  if (error.committed) return "stored";
  return error instanceof TransportError && error.outcome === "unknown" ? "unknown" : "refused";
}

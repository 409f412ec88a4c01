import { hasScripts } from "../../client/arguments.js";
import type { CallOptions, Upload } from "../../client/port.js";
import { MapperError, UsageError } from "../../errors/index.js";
import type { MappedField } from "../../mapping/mapped-field.js";
import type { Context, EntityState } from "../../relations/entity-state.js";
import { reread } from "../../relations/reread.js";
import { deleteGraph } from "./delete-graph.js";
import { exclusively } from "./exclusive.js";
import { conflict, recordMissing, requireManaged } from "./guards.js";
import { RecordWriter, type WriteOptions } from "./record-writer.js";
import { GraphSave } from "./save-graph.js";
import { SavePlan } from "./save-plan.js";

/** A file, and the container repetition that is to hold it. */
interface ContainerContent {
  readonly field: MappedField;
  readonly repetition: number;
  readonly file: Upload;
}

export function insert(root: EntityState, context: Context, options: WriteOptions): Promise<void> {
  const makePlan = (): SavePlan => {
    const isRepeat = root.status === "managed" && root.unfinished?.isInsert;
    if (!root.isUnsaved && !isRepeat) throw alreadyInserted(root);
    return new SavePlan(root);
  };
  return save(root, makePlan, async (plan) => {
    plan.check(context, options.force ?? false);
    // Here force insists on an insert. It must not lift the guards of the entities that are updated with it.
    const { scripts, signal } = options;
    const writer = new RecordWriter(root, context, { scripts: root.isUnsaved ? scripts : undefined, signal });
    // A graph can fail once its root is stored, and the same call must then be able to finish it.
    root.unfinished =
      plan.states.length > 1 ? { isInsert: true, modId: undefined, scripts: undefined } : undefined;
    await writer.run(() => new GraphSave(plan, writer).run(undefined));
  });
}

export function update(root: EntityState, call: Context, options: WriteOptions): Promise<void> {
  const makePlan = (): SavePlan => {
    requireManaged(root, call, "update");
    return new SavePlan(root);
  };
  return save(root, makePlan, async (plan) => {
    const context = joining(root, call);
    plan.check(context, false);
    // The repeat of a call that has stored this entity neither checks its mod-id nor runs its scripts again.
    const scripts = hasScripts(options.scripts) ? JSON.stringify(options.scripts) : undefined;
    const modId = options.force || options.modId === root.unfinished?.modId ? undefined : options.modId;
    // Known to be stale, whether or not this entity is among those with something to send.
    if (modId !== undefined && modId < root.modId) throw conflict(root, modId, root.modId);

    const writer = new RecordWriter(root, context, { ...options, modId });
    const isScripted = scripts !== undefined && scripts !== root.unfinished?.scripts;
    if (modId !== undefined && plan.writesOnlyAround(root)) await writer.requireCurrent(root, modId);
    try {
      await writer.run(() => new GraphSave(plan, writer).run(isScripted ? root : undefined));
    } catch (error) {
      const isRootDone =
        writer.hasSaved(root) && !(error instanceof MapperError && error.failed === root.entity);
      if (isRootDone) root.unfinished = { isInsert: false, modId: options.modId, scripts };
      throw error;
    }
  });
}

export function remove(root: EntityState, context: Context, options: WriteOptions): Promise<void> {
  return alone(root, () => {
    const isUnfinished = root.status === "deleted" && root.doomed?.length;
    if (!isUnfinished) requireManaged(root, context, "delete");
    const writer = new RecordWriter(root, context, options);
    return writer.run(() => deleteGraph(root, writer));
  });
}

export function refresh(root: EntityState, context: Context, { signal }: CallOptions): Promise<void> {
  return alone(root, async () => {
    requireManaged(root, context, "refresh");
    const { mapping, portals } = root.model;
    const record = await context.client.get(mapping.layout, root.recordId, { portals, signal });
    if (!record) throw recordMissing(root);
    await reread(root, record, "discard", signal);
  });
}

export function upload(
  root: EntityState,
  context: Context,
  { field, repetition, file }: ContainerContent,
  options: WriteOptions,
): Promise<void> {
  return alone(root, () => {
    requireManaged(root, context, "upload to");
    const writer = new RecordWriter(root, context, options);
    return writer.run(async () => {
      const { record } = await writer.upload(root, field, repetition, file);
      await writer.readBack(root, record);
    });
  });
}

/** What insert and update share: the plan's entities are held, and a failure leaves no partner repointed. */
function save(
  root: EntityState,
  makePlan: () => SavePlan,
  work: (plan: SavePlan) => Promise<void>,
): Promise<void> {
  return exclusively(root, makePlan, async (plan) => {
    const withdraw = plan.pointPartners();
    try {
      await work(plan);
    } catch (error) {
      withdraw();
      throw error;
    }
    root.unfinished = undefined;
  });
}

/** Holds just the entity that the call names. */
function alone(root: EntityState, work: () => Promise<void>): Promise<void> {
  return exclusively(root, () => ({ states: [root] }), work);
}

/** Outside a scope, the entities that a save inserts join the identity map of the entity that it names. */
function joining(root: EntityState, call: Context): Context {
  return call.retains ? call : { ...root.context, client: call.client };
}

function alreadyInserted(root: EntityState): UsageError {
  const remedy =
    root.status === "deleted" ? "It was deleted; create() a new one." : "Use update() to save its changes.";
  return new UsageError(`Cannot insert ${root.label}: it has been stored already. ${remedy}`, {
    code: "already-inserted",
  });
}

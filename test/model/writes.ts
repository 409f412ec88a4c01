import assert from "node:assert/strict";
import { Call } from "./call.js";
import { pickEdited, usable } from "./edits.js";
import { hasRepository, isStored, labels } from "./ledger.js";
import { recover } from "./recovery.js";
import { partRivals } from "./second-user.js";

/** Each conflict takes one refresh, and a sequence has few records. */
const MOST_ATTEMPTS = 20;

export async function save(world, dice, { interruption, held = pickEdited(world, dice) } = {}) {
  if (!held) return;
  const isAtomic = dice.oneIn(8);
  await write(world, dice, { save: [held], interruption, isAtomic }, (options, isNew = held.isNew) => {
    const verb = isNew ? "insert" : "update";
    return [`${verb}(${held.label}`, () => world.repository(held)[verb](held.object, options)];
  });
}

export async function deleteOne(world, dice, { interruption }) {
  const held = dice.pick(usable(world, dice, isStored));
  if (!held) return;
  await write(world, dice, { delete: [held], interruption, isAtomic: dice.oneIn(8) }, (options) => [
    `delete(${held.label}`,
    () => world.repository(held).delete(held.object, options),
  ]);
}

export async function commit(world, dice, { interruption }) {
  const save = [
    ...new Set([1, 2, 3].map(() => pickEdited(world, dice, (held) => hasRepository(held) || !held.isNew))),
  ].filter(Boolean);
  const others = usable(world, dice, (held) => isStored(held) && save.every(({ tag }) => tag !== held.tag));
  const deleted = dice.oneIn(3) && others.length > 0 ? [dice.pick(others)] : [];
  if (save.length === 0) return;
  const [{ context }] = save;
  const objects = (list) => list.map(({ object }) => object);
  await write(world, dice, { save, delete: deleted, interruption, isAtomic: dice.oneIn(6) }, (options) => [
    `${world.sourceName(context)}.commit({ save: [${labels(save)}], delete: [${labels(deleted)}] }`,
    () => world.source(context).commit({ save: objects(save), delete: objects(deleted) }, options),
  ]);
}

export async function flush(world, dice, { interruption }) {
  const context = world.scope();
  const save = world.ledger.all(
    (held) => held.context === context && !held.isNew && !world.database.isDeletedByMapper(held.tag),
  );
  if (save.length === 0) return;
  await write(world, dice, { save, isFlush: true, interruption, isAtomic: dice.oneIn(6) }, (options) => [
    `${world.sourceName(context)}.flush(`,
    () => context.scope.flush(options),
  ]);
}

/** Makes a call, and after a failure does as the manual says, until it succeeds or cannot. */
async function write(world, dice, settings, prepare) {
  const call = new Call(world, dice, settings);
  for (;;) {
    assert(call.attempts < MOST_ATTEMPTS, "The manual's recovery never ends.");
    const options = { ...(call.isAtomic && { atomic: true }), ...(call.isForced && { force: true }) };
    const [text, send] = prepare(options);
    const shown =
      Object.keys(options).length > 0 ? `${text.endsWith("(") ? "" : ", "}${JSON.stringify(options)}` : "";
    world.log(`await ${text}${shown})`);
    const error = await call.attempt(send);
    await partRivals(world);
    if (!error || !(await recover(world, dice, call, error))) return;
  }
}

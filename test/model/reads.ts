import assert from "node:assert/strict";
import { Call } from "./call.js";
import { pickEdited } from "./edits.js";
import { areConnected, isStored, labels } from "./ledger.js";
import { checkMemory } from "./oracle/memory.js";
import { hadRivals } from "./views.js";

export async function load(world, dice, { kind = dice.pick(world.schema.kinds) } = {}) {
  const { ledger, schema, scopes } = world;
  const isScoped = scopes === "one" || (scopes === "mixed" && dice.oneIn(2));
  const context = isScoped ? world.scope() : ledger.newContext();
  const relation = dice.pick(schema.relations.filter((each) => each.kind === kind));
  const populate = relation && (relation.shown === "eager" || dice.oneIn(2)) ? [relation] : [];
  const options = { populate: populate.map(({ property }) => property) };
  const found = await world.repository({ context, kind }).findAll(options);
  const held = found.map((object) => ledger.hold(object, context));
  world.log(
    `[${labels(held)}] = await ${world.sourceName(context)}.repository("${kind}").findAll(${populate.length > 0 ? JSON.stringify(options) : ""})`,
  );
  assert.deepEqual(
    held.map(({ tag }) => tag),
    world.database.tags(kind),
  );
  for (const each of held) if (populate.length > 0) await holdTargets(world, each, relation, true);
}

export async function follow(world, dice) {
  const relation = dice.pick(world.schema.relations);
  const held = dice.pick(
    world.ledger.all(({ kind, tag }) => kind === relation.kind && world.database.has(tag)),
  );
  if (held) await holdTargets(world, held, relation);
}

async function holdTargets(world, held, relation, isQuiet) {
  const { property } = relation;
  const { ledger } = world;
  const { context } = held;
  const line = `await ${held.label}.${property}`;
  world.log(line);
  const loaded = await Promise.resolve(held.object[property]).catch((error) => {
    if (error.code !== "ambiguous-key" || !hadRivals(world.database, held, relation)) throw error;
  });
  const targets = [loaded].flat().filter(Boolean);
  world.script.pop();
  const isNews = targets.some((object) => !ledger.held.has(object));
  const since = Math.min(...context.group.map((each) => each.since));
  const found = targets.map((object) => ledger.hold(object, context, since));
  for (const each of found)
    assert(areConnected(each, held), `${line} gave ${each.label}, of another identity map.`);
  if (isNews || !isQuiet) world.log(`[${labels(found)}] = ${line}`);
}

export async function refresh(world, dice, { interruption, held = pickEdited(world, dice, isStored) } = {}) {
  if (!held) return;
  const call = new Call(world, dice, { read: [held], interruption });
  world.log(`await refresh(${held.label})`);
  const error = await call.attempt(() => world.repository(held).refresh(held.object));
  if (error) {
    // The user did ask to give these up, and the refresh may have come that far.
    world.ledger.loosen(world.ledger.editsTouchedByRefresh(held, call.editsBefore));
    return error;
  }
  world.ledger.refreshed(held, call.editsBefore, call.start);
  checkMemory(world, [held]);
}

import { EDITS } from "./edits.js";
import { secondUser } from "./second-user.js";

const FAULTS = {
  refusal: [{ type: "error", code: 301 }],
  "lost request": [{ type: "drop-request" }],
  "lost reply": [{ type: "drop-reply" }, { type: "cut-reply" }, { type: "html", applied: true }],
};

/** Sends a request, with a fault, someone else's write or an edit of the user's own around it. */
export async function interrupt(world, call, { type, isAfter }, { method, isWrite, send }) {
  const request = `the call's request ${call.requests} (${method})`;
  if (FAULTS[type]) {
    const fault = call.dice.pick(FAULTS[type]);
    const operation = isWrite ? ["create", "update", "delete"] : ["get", "find"];
    world.log(`// A fault (${fault.type}) strikes ${request}.`);
    Object.assign(call, { hasMetFault: true, isInDoubt: true });
    const mend = world.database.server.inject({ ...fault, operation });
    return send().finally(mend);
  }

  const stepIn = () =>
    world.guarded(async () => {
      world.log(`// ${isAfter ? "After" : "Before"} ${request}:`);
      if (type === "second user") await secondUser(world, call.dice);
      else EDITS[call.dice.pick(Object.keys(EDITS))](world, call.dice);
      await call.noteInterruption();
      world.log("// The call goes on.");
    });
  if (isAfter) return send().finally(stepIn);
  await stepIn();
  return send();
}

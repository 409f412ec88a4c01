import { FileMakerError } from "../../errors/index.js";
import type { FailureContext } from "../error-codes.js";
import type { Scripts } from "../port.js";
import { attachedScripts } from "../request-parts.js";
import { hasFailed, scriptError } from "../scripts.js";
import type { WireResponse } from "./wire.js";

/** In the order in which they run, each with the suffix that marks it in a reply. */
const STAGES = [
  ["before", ".prerequest"],
  ["beforeSort", ".presort"],
  ["after", ""],
] as const;

const NAMES = { before: "script.prerequest", beforeSort: "script.presort", after: "script" };

/** The parameters that attach scripts to a request, alike in a query and in a body. */
export function scriptParameters(scripts: Scripts | undefined): Record<string, string> {
  return scripts ? Object.fromEntries(attachedScripts(scripts, NAMES)) : {};
}

/** Hands out the results of the scripts that ran, then throws for the first that failed. */
export function settleScripts(scripts: Scripts, response: WireResponse, context: FailureContext): void {
  let failure: FileMakerError | undefined;
  for (const [stage, suffix] of STAGES) {
    const script = scripts[stage];
    const code = response[`scriptError${suffix}`];
    // After a find without a match, the later scripts do not run.
    if (!script || code === undefined) continue;
    const scriptResult = response[`scriptResult${suffix}`];
    if (hasFailed(script, Number(code)))
      failure ??= scriptError(Number(code), script.name, { ...context, scriptResult });
    try {
      script.onResult?.(scriptResult);
    } catch (cause) {
      const { committed, written } = context;
      const message = `onResult threw for script ${JSON.stringify(script.name)}: see this error's cause.`;
      failure ??= new FileMakerError(message, {
        code: "script-failed",
        errorCode: 0,
        committed,
        written,
        cause,
      });
    }
  }
  if (failure) throw failure;
}

import type { Access } from "../engine/access.js";
import type { Layout } from "../engine/database.js";
import { Refusal } from "../engine/refusal.js";
import { FoundSet } from "../engine/scripts.js";
import type { StoredFile } from "../engine/table.js";
import { optionalString, type Parameters, SCRIPT_KEYS } from "./parameters.js";

/** A call on a layout, by a client that is logged in. */
export interface Context {
  readonly access: Access;
  readonly layout: Layout;
  /** Those of the body where the call has one, else those of the query string. */
  readonly parameters: Parameters;
  /** What the path names after the layout: a record id or a script, then a field and its repetition. */
  readonly names: readonly string[];
  /** The file of an upload. */
  readonly file: StoredFile | undefined;
  readonly noMatchStatus: number;
  containerUrl(file: StoredFile): string;
}

/** An id that is no number is that of no record. */
export function toRecordId(text: string | undefined): number {
  return /^\d{1,15}$/.test(text ?? "") ? Number(text) : -1;
}

/** The scripts that ride on a record call. One that fails does not fail the call. */
export class AttachedScripts {
  readonly found: FoundSet;
  /** The `scriptResult` and `scriptError` members of the reply. */
  readonly outcomes: Record<string, string | undefined> = {};
  readonly #runs = new Map<string, () => void>();

  constructor({ access, layout, parameters }: Context) {
    this.found = new FoundSet(access, layout);
    for (const key of SCRIPT_KEYS) {
      const name = optionalString(parameters, key);
      const parameter = optionalString(parameters, `${key}.param`);
      if (!name) continue;
      this.#runs.set(key, () => {
        const script = access.database.scripts.get(name);
        if (!script) throw new Refusal(104, { message: `${key}:'${name}' is missing` });
        const { result, error } = this.found.run(script, parameter);
        this.outcomes[key.replace("script", "scriptResult")] = result;
        this.outcomes[key.replace("script", "scriptError")] = String(error);
      });
    }
  }

  /** Runs the call's own action and its sort, each in its place among the scripts. */
  around<T>(action: () => T, sort?: () => void): T {
    this.#runs.get("script.prerequest")?.();
    const result = action();
    this.#runs.get("script.presort")?.();
    sort?.();
    this.#runs.get("script")?.();
    return result;
  }
}

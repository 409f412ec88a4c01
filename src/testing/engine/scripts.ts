import { UsageError } from "../../errors/index.js";
import type { ScriptContext, SeedRow, TestScript } from "../options.js";
import type { Access } from "./access.js";
import { toChanges } from "./cells.js";
import { type Layout, lookUp } from "./database.js";
import { globalField, setGlobals } from "./globals.js";
import { Refusal } from "./refusal.js";
import { type StoredRecord, textOf } from "./table.js";
import { remove, save } from "./writes.js";

interface ScriptOutcome {
  readonly error: number;
  readonly result?: string | undefined;
}

/** The records that a request works on, which its scripts can change. */
export class FoundSet {
  readonly #access: Access;
  readonly #layout: Layout;
  /** Every record, until something narrows it. */
  #ids: number[] | undefined;

  constructor(access: Access, layout: Layout) {
    this.#access = access;
    this.#layout = layout;
  }

  get records(): StoredRecord[] {
    const { records } = this.#layout.table;
    return this.#ids?.flatMap((id) => records.get(id) ?? []) ?? [...records.values()];
  }

  set records(records: readonly StoredRecord[]) {
    this.#ids = records.map(({ id }) => id);
  }

  /** A step that FileMaker refuses ends the script with that error. What it did before stays done. */
  run(script: TestScript, parameter: string | undefined): ScriptOutcome {
    const context = this.#context(parameter);
    const before = String(context.foundSet);
    try {
      const returned = script(context) ?? { error: 0 };
      const { error, result = "" } = typeof returned === "object" ? returned : { error: 0, result: returned };
      // FileMaker does not tell an empty result from none.
      if (Number.isInteger(error)) return { error, result: String(result) || undefined };
      throw new UsageError(
        "A test script must return text, a number, { error } or nothing, and not be async.",
        {
          code: "invalid-script",
        },
      );
    } catch (error) {
      if (error instanceof Refusal) return { error: error.code };
      throw error;
    } finally {
      if (String(context.foundSet) !== before) this.#ids = [...new Set(context.foundSet)];
    }
  }

  #context(parameter: string | undefined): ScriptContext {
    const access = this.#access;
    const { database } = access;
    const layoutOf = (name: string): Layout => lookUp(database.layouts, name, "layout");
    const write = (name: string, recordId: number | undefined, values: SeedRow): number => {
      const changes = toChanges(layoutOf(name).table, values, database.separator);
      return save(access, layoutOf(name), recordId, { changes }).record.id;
    };
    return {
      parameter,
      account: access.connection.account.username,
      layout: this.#layout.name,
      foundSet: this.records.map(({ id }) => id),
      records(name) {
        const { table } = layoutOf(name);
        return new Map(Array.from(table.records, ([id, record]) => [id, access.view(table, record)]));
      },
      create: (name, values) => write(name, undefined, values),
      update: (name, recordId, values) => void write(name, recordId, values),
      delete: (name, recordId) => remove(access, layoutOf(name).table, recordId),
      getGlobal(name) {
        const { field, repetition } = globalField(access, name);
        return textOf(access.cell(undefined, field, repetition));
      },
      setGlobal: (name, value) => setGlobals(access, [[name, value]]),
    };
  }
}

import type { SeedValue } from "../options.js";
import type { Access } from "./access.js";
import { toCell } from "./cells.js";
import { splitRepetition, splitTable } from "./names.js";
import { refuse } from "./refusal.js";
import type { Field } from "./table.js";
import { checkEntry } from "./validation.js";

/** The global field that `Table::Field(repetition)` names. Any occurrence of its table will do. */
export function globalField(access: Access, name: string): { field: Field; repetition: number } {
  const [qualified, repetition = 1] = splitRepetition(name);
  const [table = refuse(413), plain] = splitTable(qualified);
  const field = access.database.occurrences.get(table)?.table.fields.get(plain) ?? refuse(102);
  if (!field.global) refuse(413);
  return repetition >= 1 && repetition <= field.repetitions ? { field, repetition } : refuse(111);
}

/** Sets all of the values for this connection, or none. */
export function setGlobals(
  access: Access,
  values: readonly (readonly [name: string, value: SeedValue])[],
): void {
  const changes = values.map(([name, value]) => {
    const { field, repetition } = globalField(access, name);
    const isText = typeof value === "string" && field.kind === "container";
    return { field, repetition, cell: isText ? value : toCell(field, value, access.database.separator) };
  });
  for (const change of changes) checkEntry(access, change);
  for (const change of changes) access.setGlobal(change);
}

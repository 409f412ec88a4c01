import type { Access } from "../engine/access.js";
import type { Change } from "../engine/cells.js";
import { type Placement, placementOf } from "../engine/database.js";
import { setGlobals } from "../engine/globals.js";
import { sameName } from "../engine/names.js";
import { refuse } from "../engine/refusal.js";
import { FoundSet } from "../engine/scripts.js";
import type { Relationship } from "../engine/table.js";
import { isTemporal } from "../engine/temporal.js";
import { duplicate, type RowWrite, remove, save, textChange, type Write } from "../engine/writes.js";
import { AttachedScripts, type Context, toRecordId } from "./context.js";
import {
  allowOnly,
  asArray,
  asObject,
  badRequest,
  optionalString,
  type Parameters,
  required,
  SCRIPT_PARAMETERS,
  wantsIsoDates,
} from "./parameters.js";
import type { Answer } from "./reply.js";

const WRITE_PARAMETERS = ["fieldData", "portalData", "options", "dateformats", ...SCRIPT_PARAMETERS];

/** A JSON number has passed through a double, so only text keeps every digit. */
function toText(access: Access, value: unknown): string {
  if (Number.isFinite(value)) return String(value).replace(".", access.database.separator);
  return typeof value === "string" ? value : refuse(1708);
}

function modIdOf(parameters: Parameters): number | undefined {
  const text = optionalString(parameters, "modId");
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw badRequest("modId must be an integer with value greater than or equal to 0");
}

function toChange(context: Context, name: string, value: unknown): Change & Pick<Placement, "path"> {
  const target = placementOf(context.layout, name);
  let text = toText(context.access, value);
  if (wantsIsoDates(context.parameters) && isTemporal(target.field.kind)) {
    text = text.replace(/^(\d{4})-(\d\d)-(\d\d)(?= |$)/, "$2/$3/$1");
  }
  return { ...textChange(target, text), path: target.path };
}

function portalRows(context: Context): RowWrite[] {
  const portals = asObject("portalData", context.parameters.get("portalData") ?? {});
  return [...portals].flatMap(([name, rows]) => {
    const { relationship } = context.layout.portals.get(name) ?? refuse(110);
    return asArray("portalData", rows).map((entry) => {
      const row = asObject("portalData", entry);
      const id = row.has("recordId") ? toRecordId(toText(context.access, row.get("recordId"))) : 0;
      const changes = [...row]
        .filter(([key]) => key !== "recordId" && key !== "modId")
        .map(([key, value]) => toChange(context, key, value));
      if (changes.some(({ path }) => path[0]?.name !== relationship.name)) refuse(102);
      return { relationship, row: id || "new", modId: modIdOf(row), changes };
    });
  });
}

function deletion(context: Context, value: unknown): { relationship: Relationship; recordId: number } {
  const [, table = "", id] = /^(.+)\.(\d+)$/s.exec(toText(context.access, value)) ?? refuse(1708);
  const portal = context.layout.portals
    .values()
    .find(({ relationship }) => sameName(relationship.name, table));
  return { relationship: (portal ?? refuse(110)).relationship, recordId: toRecordId(id) };
}

function entersAsScript(parameters: Parameters): boolean {
  const options = allowOnly(asObject("options", parameters.get("options") ?? {}), [
    "entrymode",
    "prohibitmode",
  ]);
  for (const mode of options.values()) {
    if (mode !== "user" && mode !== "script")
      throw badRequest(`'options': No enum match for: ${JSON.stringify(mode)}`);
  }
  return options.get("entrymode") === "script";
}

function toWrite(context: Context, fieldData: unknown): Write {
  const modId = modIdOf(context.parameters);
  const asScript = entersAsScript(context.parameters);
  const fields = asObject("fieldData", fieldData);
  const changes = [...fields]
    .filter(([name]) => name !== "deleteRelated")
    .map(([name, value]) => toChange(context, name, value));
  const related = [...new Set(changes.flatMap(({ path }) => path[0] ?? []))].map((relationship) => ({
    relationship,
    row: "first" as const,
    changes: changes.filter(({ path }) => path[0] === relationship),
  }));
  return {
    changes: changes.filter(({ path }) => path.length === 0),
    rows: [...related, ...portalRows(context)],
    deletions: [fields.get("deleteRelated") ?? []].flat().map((value) => deletion(context, value)),
    modId,
    asScript,
  };
}

function withScripts(context: Context, action: (found: FoundSet) => object): Answer {
  const scripts = new AttachedScripts(context);
  scripts.run("script.prerequest");
  const response = action(scripts.found);
  scripts.run("script.presort");
  scripts.run("script");
  return { response: { ...scripts.outcomes, ...response } };
}

export function createRecord(context: Context): Answer {
  const write = toWrite(context, required(allowOnly(context.parameters, WRITE_PARAMETERS), "fieldData"));
  return withScripts(context, (found) => {
    const { record } = save(context.access, context.layout, undefined, write);
    found.records = [record];
    return { recordId: String(record.id), modId: String(record.modId) };
  });
}

export function editRecord(context: Context): Answer {
  const parameters = allowOnly(context.parameters, [...WRITE_PARAMETERS, "modId"]);
  const hasRowsOnly = parameters.has("portalData") && !parameters.has("fieldData");
  const write = toWrite(context, hasRowsOnly ? {} : required(parameters, "fieldData"));
  return withScripts(context, (found) => {
    const { record, newRows } = save(context.access, context.layout, toRecordId(context.names[0]), write);
    found.records = [record];
    // FileMaker names a new row once for each field that was sent for it.
    const info = newRows.flatMap(({ write: { relationship, changes }, record: { id, modId } }) =>
      changes.map(() => ({ tableName: relationship.name, recordId: String(id), modId: String(modId) })),
    );
    return { modId: String(record.modId), newPortalRecordInfo: info.length > 0 ? info : undefined };
  });
}

export function duplicateRecord(context: Context): Answer {
  allowOnly(context.parameters, SCRIPT_PARAMETERS);
  return withScripts(context, (found) => {
    const record = duplicate(context.access, context.layout, toRecordId(context.names[0]));
    found.records = [record];
    return { recordId: String(record.id), modId: String(record.modId) };
  });
}

export function deleteRecord(context: Context): Answer {
  allowOnly(context.parameters, SCRIPT_PARAMETERS);
  return withScripts(context, () => {
    remove(context.access, context.layout.table, toRecordId(context.names[0]));
    return {};
  });
}

export function upload({ access, layout, parameters, names, file }: Context): Answer {
  const [id, name = "", number = "1"] = names;
  const modId = modIdOf(allowOnly(parameters, ["modId"]));
  if (!file) throw badRequest("Request validation failed: Parameter (upload) is required", 10);
  const { field, path } = placementOf(layout, name);
  const repetition = toRecordId(number);
  if (repetition < 1 || repetition > field.repetitions) refuse(111);
  if (field.kind !== "container") refuse(408);
  if (path.length > 0) refuse(201);
  const { record } = save(access, layout, toRecordId(id), {
    changes: [{ field, repetition, cell: file }],
    modId,
  });
  return { response: { modId: String(record.modId) } };
}

export function runScript({ access, layout, parameters, names: [name = ""] }: Context): Answer {
  const parameter = optionalString(allowOnly(parameters, ["script.param"]), "script.param");
  const script = access.database.scripts.get(name) ?? refuse(104);
  const { result, error } = new FoundSet(access, layout).run(script, parameter);
  return { response: { scriptResult: result, scriptError: String(error) } };
}

export function patchGlobals(access: Access, parameters: Parameters): Answer {
  const fields = asObject("globalFields", required(allowOnly(parameters, ["globalFields"]), "globalFields"));
  if (fields.size === 0) refuse(102);
  setGlobals(
    access,
    Array.from(fields, ([name, value]) => [name, toText(access, value)]),
  );
  return { response: {} };
}

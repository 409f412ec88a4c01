import type { Layout, Placement, Portal } from "../engine/database.js";
import { repetitionNames } from "../engine/names.js";
import { plainNumber } from "../engine/numbers.js";
import { refuse } from "../engine/refusal.js";
import type { Cell, Field, StoredRecord } from "../engine/table.js";
import { formatMoment, isTemporal, parseMoment } from "../engine/temporal.js";
import type { Context } from "./context.js";
import { asArray, asString, count, wantsIsoDates } from "./parameters.js";
import { RawJson } from "./reply.js";

const DEFAULT_PORTAL_LIMIT = 50;

/** Writes the members that a record's fields make. */
type FieldWriter = (record: StoredRecord) => string[];

function valueWriter(context: Context, field: Field): (cell: Cell) => string {
  const { kind } = field;
  const iso = wantsIsoDates(context.parameters);
  return (cell) => {
    if (typeof cell === "object") return JSON.stringify(context.containerUrl(cell));
    if (kind === "number")
      return plainNumber(cell, context.access.database.separator) ?? JSON.stringify(cell);
    if (!iso || !isTemporal(kind)) return JSON.stringify(cell);
    const moment = parseMoment(kind, cell);
    return JSON.stringify(moment === undefined ? cell : formatMoment(kind, moment, true));
  };
}

/** `depth` is how many relationships have been followed to reach the records: one for a portal's rows. */
function fieldWriter(context: Context, placements: readonly Placement[], depth: number): FieldWriter {
  const { access } = context;
  const columns = placements.flatMap(({ name, field, path }) => {
    const write = valueWriter(context, field);
    const rest = path.slice(depth);
    return repetitionNames(name, field.repetitions).map((key, at) => {
      const label = `${JSON.stringify(key)}:`;
      return (record: StoredRecord) => label + write(access.shown(access.first(record, rest), field, at + 1));
    });
  });
  return (record) => columns.map((column) => column(record));
}

function portalWriter(
  context: Context,
  portal: Portal,
  prefix: string,
): (parent: StoredRecord) => [string, object] {
  const { access, layout } = context;
  const { objectName, relationship, filter } = portal;
  const key = objectName ?? relationship.name;
  const parameters = new Map(Array.from(context.parameters, ([name, value]) => [name.toLowerCase(), value]));
  const start = (count(parameters, `${prefix}offset.${key.toLowerCase()}`) ?? 1) - 1;
  const limit =
    count(parameters, `${prefix}limit.${key.toLowerCase()}`) ?? portal.rows ?? DEFAULT_PORTAL_LIMIT;
  const fields = fieldWriter(context, portal.fields.values(), 1);

  return (parent) => {
    const all = access
      .rows(parent, portal)
      .filter(
        (row) => !filter || filter(access.view(relationship.table, row), access.view(layout.table, parent)),
      );
    const rows = all
      .slice(start, start + limit)
      .map((row) => `{${[`"recordId":"${row.id}"`, ...fields(row), `"modId":"${row.modId}"`]}}`);
    const info = {
      portalObjectName: objectName,
      database: access.database.name,
      table: relationship.name,
      foundCount: rows.length === 0 ? 0 : all.length,
      returnedCount: rows.length,
    };
    return [`${JSON.stringify(key)}:[${rows}]`, info];
  };
}

function chosenPortals({ parameters }: Context, layout: Layout): Portal[] {
  if (!parameters.has("portal")) return layout.portals.values();
  const chosen = asArray("portal", parameters.get("portal")).map(
    (name) => layout.portals.get(asString("portal", name)) ?? refuse(110),
  );
  return layout.portals.values().filter((portal) => chosen.includes(portal));
}

/** Prepares the `data` of a reply. In a query string, the portals' limits have the prefix `_`. */
export function recordsWriter(
  context: Context,
  layout: Layout,
  prefix: string,
): (records: StoredRecord[]) => RawJson {
  const fields = fieldWriter(context, layout.fields.values(), 0);
  const portals = chosenPortals(context, layout).map((portal) => portalWriter(context, portal, prefix));
  const write = (record: StoredRecord): string => {
    const shown = portals.map((portal) => portal(record));
    const info =
      shown.length === 0 ? "" : `,"portalDataInfo":${JSON.stringify(shown.map(([, each]) => each))}`;
    const ids = `"recordId":"${record.id}","modId":"${record.modId}"`;
    return `{"fieldData":{${fields(record)}},"portalData":{${shown.map(([rows]) => rows)}},${ids}${info}}`;
  };
  return (records) => new RawJson(`[${records.map(write)}]`);
}

import type { Access } from "../engine/access.js";
import type { Layout, Placement, Portal } from "../engine/database.js";
import { type Field, type StoredFile, type StoredRecord, Table } from "../engine/table.js";
import type { Reply } from "../http/exchange.js";
import { documentReply, element, escapeText, PRODUCT } from "./markup.js";
import type { Query } from "./query.js";

interface Content {
  readonly code?: number;
  readonly database?: string;
  readonly layout?: Layout;
  readonly total?: number;
  readonly metadata?: string;
  readonly records?: readonly string[];
}

function resultSet(
  { code = 0, database = "", layout, total = 0, metadata, records = [] }: Content,
  found = total,
): Reply {
  const source = {
    database,
    "date-format": layout ? "MM/dd/yyyy" : "",
    layout: layout?.name ?? "",
    table: layout?.table.name ?? "",
    "time-format": layout ? "HH:mm:ss" : "",
    "timestamp-format": layout ? "MM/dd/yyyy HH:mm:ss" : "",
    "total-count": total,
  };
  const parts = [
    element("error", { code }),
    element("product", PRODUCT),
    element("datasource", source),
    element("metadata", {}, metadata),
    element("resultset", { count: found, "fetch-size": records.length }, records.join("")),
  ];
  return documentReply("fmresultset", parts.join(""));
}

function definition({ name, field }: { name: string; field: Field }): string {
  const flag = (value: unknown): string => (value ? "yes" : "no");
  return element("field-definition", {
    "auto-enter": flag(field.autoEnter),
    "four-digit-year": "no",
    global: flag(field.global),
    "max-characters": field.maxCharacters,
    "max-repeat": field.repetitions,
    name,
    "not-empty": flag(field.notEmpty),
    "numeric-only": flag(field.numeric),
    result: field.kind,
    "time-of-day": "no",
    type: field.calculation ? "calculation" : "normal",
  });
}

export function errorReply(code: number): Reply {
  return resultSet({ code });
}

export function namesReply(database: string, name: string, values: readonly string[]): Reply {
  const records = values.map((value) =>
    element(
      "record",
      { "mod-id": 0, "record-id": 0 },
      element("field", { name }, element("data", {}, escapeText(value))),
    ),
  );
  const metadata = definition({ name, field: new Table("").define(name) });
  return resultSet({ database, total: values.length, metadata, records });
}

export function recordsReply(access: Access, layout: Layout, found: StoredRecord[], query: Query): Reply {
  const database = access.database.name;

  /** A portal's row is addressed through its parent, with the row's id after the field. */
  const containerUrl = (file: StoredFile, parent: StoredRecord, field: string): string => {
    const parameters = Object.entries({
      "-db": database,
      "-lay": layout.name,
      "-recid": parent.id,
      "-field": field,
    });
    const encode = (text: string | number): string =>
      encodeURIComponent(Buffer.from(String(text)).toString());
    return `/fmi/xml/cnt/${encode(file.name)}?${parameters.map(([key, value]) => `${key}=${encode(value)}`).join("&")}`;
  };

  const fieldElement = (
    { name, field, path }: Placement,
    parent: StoredRecord,
    row?: StoredRecord,
  ): string => {
    const holder = row ? access.first(row, path.slice(1)) : access.first(parent, path);
    let data = "";
    for (let repetition = 1; repetition <= field.repetitions; repetition++) {
      const cell = access.shown(holder, field, repetition);
      const text =
        typeof cell === "string"
          ? cell
          : containerUrl(cell, parent, `${name}(${repetition})${row ? `.${row.id}` : ""}`);
      data += `<data>${escapeText(text)}</data>`;
    }
    return element("field", { name }, data);
  };

  const recordElement = ({ id, modId }: StoredRecord, children: readonly string[]): string =>
    element("record", { "mod-id": modId, "record-id": id }, children.join(""));

  const relatedSet = (portal: Portal, parent: StoredRecord): string => {
    const obeysLayout = query.get("-relatedsets.filter")?.toLowerCase() === "layout";
    const room = query.number("-relatedsets.max") ?? portal.rows;
    const placements = portal.fields.values();
    const rows = access
      .rows(parent, portal)
      .slice(0, obeysLayout ? room : undefined)
      .map((row) =>
        recordElement(
          row,
          placements.map((placement) => fieldElement(placement, parent, row)),
        ),
      );
    return element("relatedset", { count: rows.length, table: portal.relationship.name }, rows.join(""));
  };

  const placements = layout.fields.values();
  const portals = layout.portals.values();
  const skip = query.number("-skip") ?? 0;
  const records = found
    .slice(skip, skip + (query.number("-max") ?? Infinity))
    .map((record) =>
      recordElement(record, [
        ...placements.map((placement) => fieldElement(placement, record)),
        ...portals.map((portal) => relatedSet(portal, record)),
      ]),
    );
  const sets = portals.map(({ relationship, fields }) =>
    element("relatedset-definition", { table: relationship.name }, fields.values().map(definition).join("")),
  );
  const metadata = [...placements.map(definition), ...sets].join("");
  return resultSet({ database, layout, total: layout.table.records.size, metadata, records }, found.length);
}

import type { Access } from "../engine/access.js";
import type { Change } from "../engine/cells.js";
import { type Layout, placementOf } from "../engine/database.js";
import { find, sortKey } from "../engine/find.js";
import { setGlobals } from "../engine/globals.js";
import { sameName } from "../engine/names.js";
import { refuse } from "../engine/refusal.js";
import { FoundSet } from "../engine/scripts.js";
import type { StoredRecord } from "../engine/table.js";
import {
  duplicate,
  type RowWrite,
  recordOf,
  remove,
  save,
  textChange,
  type Write,
} from "../engine/writes.js";
import type { Query } from "./query.js";

function deletions(layout: Layout, query: Query): NonNullable<Write["deletions"]> {
  const [, table, id] = /^(.+)\.(\d+)$/s.exec(query.get("-delete.related") ?? "") ?? [];
  if (table === undefined) return [];
  const portal = layout.portals.values().find(({ relationship }) => sameName(relationship.name, table));
  return [{ relationship: (portal ?? refuse(110)).relationship, recordId: Number(id) }];
}

/** A field is `Table::Field(repetition).recordId`, where the id 0 stands for a new related record. */
function toWrite(layout: Layout, query: Query): Write {
  const changes: Change[] = [];
  const rows = new Map<string, RowWrite & { changes: Change[] }>();
  for (const [key, value] of query.fields) {
    const [, name = key, id] = /^(.+)\.(\d+)$/s.exec(key) ?? [];
    const target = placementOf(layout, name);
    const [relationship] = target.path;
    if (target.field.kind === "container") refuse(201);
    if (!relationship) {
      changes.push(id === undefined ? textChange(target, value) : refuse(102));
      continue;
    }
    const row = id === undefined ? "first" : Number(id) || "new";
    const write = rows.get(`${relationship.name}.${row}`) ?? { relationship, row, changes: [] };
    rows.set(`${relationship.name}.${row}`, write);
    write.changes.push(textChange(target, value));
  }
  return {
    changes,
    rows: [...rows.values()],
    deletions: deletions(layout, query),
    modId: query.number("-modid"),
  };
}

function act(access: Access, layout: Layout, command: string, query: Query): StoredRecord[] {
  const { table } = layout;
  const id = query.number("-recid") ?? 0;
  const matches = (records: StoredRecord[]): StoredRecord[] => (records.length > 0 ? records : refuse(401));
  switch (command) {
    case "-find":
      return query.get("-recid")
        ? [recordOf(table, id)]
        : matches(find(access, layout, query.simpleRequests()));
    case "-findquery":
      return matches(find(access, layout, query.compoundRequests()));
    case "-findall":
      return [...table.records.values()];
    case "-findany":
      return matches([...table.records.values()].splice(Math.floor(Math.random() * table.records.size), 1));
    case "-new":
      return [save(access, layout, undefined, toWrite(layout, query)).record];
    case "-edit":
      if (query.fields.length === 0 && !query.get("-delete.related")) refuse(958);
      return [save(access, layout, id, toWrite(layout, query)).record];
    case "-dup":
      return [duplicate(access, layout, id)];
    case "-delete":
      remove(access, table, id);
      return [];
    default:
      return [];
  }
}

/** Runs a command among its scripts, and gives the found set. An error ends the sequence but undoes nothing. */
export function runCommand(access: Access, layout: Layout, command: string, query: Query): StoredRecord[] {
  const found = new FoundSet(access, layout);
  const levels = query.sortLevels();
  const runScript = (key: string): void => {
    const name = query.get(key);
    if (!name) return;
    const { error } = found.run(access.database.scripts.get(name) ?? refuse(104), query.get(`${key}.param`));
    if (error !== 0) refuse(error);
  };

  const qualify = (name: string): string => (name.includes("::") ? name : `${layout.table.name}::${name}`);
  setGlobals(
    access,
    query.globals.map(([name, value]) => [qualify(name), value]),
  );
  runScript("-script.prefind");
  found.records = act(access, layout, command, query);
  runScript("-script.presort");
  // Unlike the Data API, XML sorts only by what is on the layout.
  for (const [field] of levels) placementOf(layout, field);
  const keys = levels.map(([field, order]) => sortKey(access, layout, field, order));
  found.records = access.sort(found.records, keys);
  runScript("-script");
  return found.records;
}

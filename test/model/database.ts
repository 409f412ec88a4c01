import assert from "node:assert/strict";
import { createTestServer } from "fm-entities/testing";
import { HIDDEN, kindOf } from "./schema.js";

/**
 * What the server holds, as cells, and every change to them.
 *
 * - `b1` is "stored" while that record exists.
 * - `b1.name` is its name, and `b1.owner` the tag of the record that this foreign key points at.
 * - `a1<owner` lists the records that point at a1, for a one-to-one.
 * - `a1~b1` counts the link records between the two.
 *
 * A cell that is absent reads "".
 */
export class Database {
  history = [];
  #cells = new Map();
  #rows = new Map();
  #tagsByKey = new Map();
  #tagCounts = new Map();

  constructor(schema, dice) {
    this.schema = schema;
    this.server = createTestServer(schema.server);
    this.#seed(dice);
    this.#cells = this.#read();
  }

  /** The clock, which counts changes. */
  get now() {
    return this.history.length;
  }

  get = (cell) => this.#cells.get(cell) ?? "";
  has = (tag) => this.#cells.has(tag);
  everyTag = (kind) => [...this.#rows.keys()].filter((tag) => kindOf(tag) === kind);
  tags = (kind) => this.everyTag(kind).filter(this.has);
  /** The stored text of a record, or of a link cell's record, as it last was. */
  rowOf = (tag) => this.#rows.get(tag);
  tagOf = (kind, key) => (key === "" ? "" : (this.#tagsByKey.get(`${kind} ${key}`) ?? `unknown key ${key}`));
  changesOf = (cell, since = 0) =>
    this.history.filter((change) => change.cell === cell && change.time >= since);
  valuesOf = (cell, since = 0) => [...this.changesOf(cell, since).map(({ from }) => from), this.get(cell)];

  /** Whether someone else changed the cell during the call's last attempt. */
  wasRaced = (cell, call) => this.changesOf(cell, call.start).some((change) => !change.call);
  isDeletedByMapper = (tag) => !this.has(tag) && this.changesOf(tag).at(-1)?.call !== undefined;

  newTag(kind) {
    this.#tagCounts.set(kind, (this.#tagCounts.get(kind) ?? 0) + 1);
    return kind.toLowerCase() + this.#tagCounts.get(kind);
  }

  /** Reads the server again, and gives the changes since the last time. `call` is none for the second user. */
  observe(call) {
    const [before, after] = [this.#cells, this.#read()];
    const start = this.now;
    for (const cell of new Set([...before.keys(), ...after.keys()])) {
      const [from = "", to = ""] = [before.get(cell), after.get(cell)];
      if (from !== to) this.history.push({ cell, from, to, time: this.now, call });
    }
    this.#cells = after;
    return this.history.slice(start);
  }

  describe = () =>
    [...this.#cells]
      .flatMap(([cell, value]) =>
        /<|\.name$/.test(cell) && !value.endsWith(HIDDEN)
          ? []
          : [value === "stored" ? cell : `${cell}=${value}`],
      )
      .join(" ");

  #read() {
    const { tables, foreignKeys } = this.schema;
    const records = tables.flatMap((kind) => this.server.records(kind).map((row) => ({ kind, row })));
    for (const { kind, row } of records) this.#tagsByKey.set(`${kind} ${row.id}`, row.tag);

    const cells = new Map();
    for (const { kind, row } of records) {
      const keys = foreignKeys.filter(({ child }) => child === kind);
      const parents = keys.map(({ key, parent }) => this.tagOf(parent, row[key]));
      if (kind === "Link") {
        const cell = parents.join("~");
        cells.set(cell, String(Number(cells.get(cell) ?? 0) + 1));
        this.#rows.set(cell, row);
        continue;
      }
      assert(!cells.has(row.tag), `${row.tag} was inserted twice.`);
      this.#rows.set(row.tag, row);
      cells.set(row.tag, "stored").set(`${row.tag}.name`, row.name);
      for (const [index, { key, keepsToOne }] of keys.entries()) {
        if (parents[index] === "") continue;
        const partners = `${parents[index]}<${key}`;
        cells.set(`${row.tag}.${key}`, parents[index]);
        if (keepsToOne) cells.set(partners, [cells.get(partners), row.tag].filter(Boolean).join());
      }
    }
    return cells;
  }

  /** Keys differ from record ids, and are the same in every table, so that a mix-up finds a wrong record. */
  #seed(dice) {
    const { tables, foreignKeys, isGenerated } = this.schema;
    const keysOf = (kind) =>
      (kind === "A" ? [2, 1] : [2, 3, 1]).map((id) => (isGenerated(kind) ? `k${id}` : id));
    for (const kind of tables) {
      const rows = keysOf(kind).map((id) => {
        if (kind === "Link") return { id };
        const tag = this.newTag(kind);
        return { ...(kind !== "Row" && { id }), tag, name: tag + (dice.oneIn(6) ? HIDDEN : "") };
      });
      for (const { key, parent, keepsToOne } of foreignKeys.filter(({ child }) => child === kind)) {
        const isRequired = kind === "Link" || kind === "Row";
        for (const row of rows) {
          const free = keysOf(parent).filter((id) => !keepsToOne || rows.every((other) => other[key] !== id));
          if (isRequired || !dice.oneIn(5)) row[key] = dice.pick(free);
        }
      }
      const distinct = new Map(rows.map((row) => [row.tag ?? `${row.post} ${row.topic}`, row]));
      this.server.seed(kind, [...distinct.values()]);
    }
  }
}

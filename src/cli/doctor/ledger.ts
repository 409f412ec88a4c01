import type { FieldChanges, FileMakerClient, FileMakerRecord, RowWrite, Write } from "../../client/port.js";
import { Mismatch } from "./findings.js";

/** A table that is written to: how to address it, and the text field that tells records apart. */
export interface Place {
  readonly layout: string;
  readonly textField: string;
}

/** More than any check adds. */
const MOST_RECORDS = 1000;

/**
 * Knows which records of the scratch tables doctor has added, and lets no other be deleted. A record is its own
 * where a reply named it, or where it has the text of an insert that no reply named.
 */
export class Ledger {
  readonly #table: Place;
  readonly #rows: Place | undefined;
  readonly #named = new Set<string>();
  readonly #unnamed = new Set<string>();

  constructor(table: Place, rows: Place | undefined) {
    this.#table = table;
    this.#rows = rows;
  }

  /** The same client, with its inserts noted and its deletes checked. */
  watch<T extends FileMakerClient>(client: T): T {
    const many = (method: "writeMany" | "writeAtomically"): FileMakerClient["writeMany"] =>
      client[method] &&
      ((writes, options) =>
        this.#note(
          writes,
          async () => (await client[method]?.(writes, options)) ?? [],
          (outcomes) =>
            outcomes.map((outcome) => (outcome.status === "stored" ? outcome.recordId : undefined)),
        ));
    const { writeWithRows } = client;
    const watched: Partial<FileMakerClient> = {
      create: (layout, fields, options) =>
        this.#note(
          [{ action: "create", layout, fields }],
          () => client.create(layout, fields, options),
          ({ recordId }) => [recordId],
        ),
      writeMany: many("writeMany"),
      writeAtomically: many("writeAtomically"),
      writeWithRows:
        writeWithRows &&
        ((write, rows, options) =>
          this.#note(
            [write, ...rows.flatMap((row) => this.#asWrite(row))],
            () => writeWithRows.call(client, write, rows, options),
            ({ recordId }) => [recordId],
          )),
      delete: async (layout, recordId, options) => {
        const record = this.#named.has(keyOf(layout, recordId)) ? null : await client.get(layout, recordId);
        if (record && !this.#owns(layout, record))
          throw new Mismatch("Someone else has added a record to the table.");
        return client.delete(layout, recordId, options);
      },
    };
    return new Proxy(client, {
      get(target, name) {
        const member = Reflect.get(watched, name) ?? Reflect.get(target, name);
        return typeof member === "function" ? member.bind(target) : member;
      },
    });
  }

  /** Deletes doctor's records, and gives the number of those that others have added. */
  async sweep(client: FileMakerClient): Promise<number> {
    let others = 0;
    for (const { layout, textField } of this.#rows ? [this.#rows, this.#table] : [this.#table]) {
      const { records } = await client.find(layout, {
        requests: [],
        limit: MOST_RECORDS,
        fields: [textField],
      });
      for (const record of records) {
        if (this.#owns(layout, record)) await client.delete(layout, record.recordId);
        else others++;
      }
    }
    return others;
  }

  async #note<T>(
    writes: readonly Write[],
    send: () => Promise<T>,
    idsOf: (result: T) => (number | undefined)[],
  ): Promise<T> {
    let ids: (number | undefined)[] = [];
    try {
      const result = await send();
      ids = idsOf(result);
      return result;
    } finally {
      for (const [at, write] of writes.entries()) {
        if (write.action !== "create") continue;
        const [id, mark] = [ids[at], this.#markOf(write.layout, write.fields)];
        if (id !== undefined) this.#named.add(keyOf(write.layout, id));
        else if (mark) this.#unnamed.add(mark);
      }
    }
  }

  #asWrite(row: RowWrite): Write[] {
    if (row.action !== "create" || !this.#rows) return [];
    const { layout, textField } = this.#rows;
    const fields: FieldChanges = { [textField]: row.fields[`${row.portal.table}::${textField}`] ?? "" };
    return [{ action: "create", layout, fields }];
  }

  #owns(layout: string, { recordId, fields }: FileMakerRecord): boolean {
    return this.#named.has(keyOf(layout, recordId)) || this.#unnamed.has(this.#markOf(layout, fields) ?? "");
  }

  /** A record without text has none: it could be anybody's. */
  #markOf(layout: string, fields: FileMakerRecord["fields"]): string | undefined {
    const { textField } = layout === this.#rows?.layout ? this.#rows : this.#table;
    return fields[textField] ? JSON.stringify([layout, fields[textField]]) : undefined;
  }
}

function keyOf(layout: string, recordId: number): string {
  return `${recordId} ${layout}`;
}

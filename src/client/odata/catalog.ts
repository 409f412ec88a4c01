import { didYouMean } from "../../errors/suggest.js";
import { nonEmptyName } from "../arguments.js";
import { withoutRepetition } from "../field-names.js";
import { beforeSending } from "../http/failures.js";
import type { Reply } from "../http/reply.js";
import { describeRequest } from "../http/request.js";
import { SharedWork } from "../http/shared-work.js";
import { abortedUnsent } from "../http/waiting.js";
import type { FieldDescription, LayoutDescription } from "../port.js";
import { readXml } from "../xml/sax.js";
import { missingTable } from "./answer.js";
import { type Connection, type Purpose, purposeOf, refuse } from "./connection.js";
import { type Schema, SchemaGrammar, type Table } from "./schema.js";

/** `$metadata` can have megabytes, so a name that it lacks has it read again only this often. */
const FRESH_MS = 60_000;
const MOST_ACCOUNTS = 100;

/** What is known of the schema that one account sees. */
interface Entry {
  schema?: Schema | undefined;
  readAt: number;
  readonly reading: SharedWork<Schema>;
}

/** The entries of all accounts by their login's id, with the least recently used first. */
export type Schemas = Map<string, Entry>;

/** The tables and fields that an account sees. OData needs their types to spell values. */
export class Catalog {
  readonly #connection: Connection;
  readonly #schemas: Schemas;

  constructor(connection: Connection, schemas: Schemas) {
    this.#connection = connection;
    this.#schemas = schemas;
  }

  /** The schema, which is read again where it is not fresh and `suffices` finds something missing. */
  async schema({ signal }: Purpose, suffices: (schema: Schema) => boolean): Promise<Schema> {
    if (signal?.aborted) throw abortedUnsent(signal);
    const { schema, readAt } = this.#entry();
    if (schema && (Date.now() - readAt < FRESH_MS || suffices(schema))) return schema;
    return this.#read(signal);
  }

  /** Lets the next call read the schema again, since the server has contradicted it. */
  forget(): void {
    this.#entry().schema = undefined;
  }

  /** A table occurrence as it is now, with each of its relationships as a portal. */
  async describe(purpose: Purpose): Promise<LayoutDescription> {
    const schema = await this.#read(purpose.signal);
    const table = tableIn(schema, purpose);
    const fieldsOf = ({ fields }: Table, prefix: string): FieldDescription[] =>
      [...fields.values()].map((field) => ({ ...field, name: prefix + field.name }));
    const related = [...table.related].flatMap((name) => schema.tables.get(name) ?? []);
    return {
      name: table.name,
      table: table.name,
      fields: fieldsOf(table, ""),
      portals: related.map((each) => ({ table: each.name, fields: fieldsOf(each, `${each.name}::`) })),
      valueLists: [],
    };
  }

  #entry(): Entry {
    const { id } = this.#connection.login;
    const entry = this.#schemas.get(id) ?? { readAt: 0, reading: new SharedWork() };
    this.#schemas.delete(id);
    this.#schemas.set(id, entry);
    const [oldest = id] = this.#schemas.keys();
    if (this.#schemas.size > MOST_ACCOUNTS) this.#schemas.delete(oldest);
    return entry;
  }

  /** All who need the schema wait for one request, which no single caller's abort may end. */
  #read(signal: AbortSignal | undefined): Promise<Schema> {
    const entry = this.#entry();
    const message = { method: "GET", path: "/$metadata", headers: { accept: "application/xml" } } as const;
    const read = async (): Promise<Schema> => {
      const request = { ...purposeOf("describe"), ...message, effect: "none" } as const;
      entry.schema = await beforeSending(this.#connection.send(request, readSchema));
      entry.readAt = Date.now();
      return entry.schema;
    };
    return entry.reading.join("schema", read, signal);
  }
}

/** The table occurrence that a call names. */
export function tableIn({ tables }: Schema, purpose: Purpose): Table {
  const name = nonEmptyName("table", purpose.layout as string);
  const table = tables.get(name.toLowerCase());
  if (table) return table;
  const names = [...tables.values()].map((each) => each.name);
  throw missingTable(describeRequest(purpose), didYouMean(name, names));
}

/** Whether a schema has a table with these fields, of which some may be `Table::Field` or `Tag(2)`. */
export function hasFields({ tables }: Schema, table: string, names: Iterable<string>): boolean {
  const own = String(table).toLowerCase();
  for (const name of names) {
    const [field = "", holder = own] = String(name).toLowerCase().split("::").reverse();
    if (holder !== own && !tables.get(own)?.related.has(holder)) return false;
    const fields = tables.get(holder)?.fields;
    if (!fields?.has(field) && !fields?.has(withoutRepetition(field))) return false;
  }
  return tables.has(own);
}

async function readSchema(reply: Reply): Promise<Schema> {
  const name = "OData's $metadata";
  if (reply.status !== 200) return refuse(reply, name);
  return readXml(reply, new SchemaGrammar(), { root: SchemaGrammar.root, name });
}

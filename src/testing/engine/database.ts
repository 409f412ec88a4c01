import type { ValueList } from "../../client/port.js";
import { UsageError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import type { DataSourceOptions, PortalOptions, Protocol, TestScript } from "../options.js";
import { type Names, sameName, splitRepetition, splitTable } from "./names.js";
import type { Separator } from "./numbers.js";
import { refuse } from "./refusal.js";
import type { Cell, Field, Relationship, SortKey, Table } from "./table.js";

/** A field on a layout or in a portal. */
export interface Placement {
  /** `Table::Field` for a related field. */
  readonly name: string;
  readonly field: Field;
  /** The relationships that lead from the layout's record to the field. */
  readonly path: readonly Relationship[];
}

export interface Portal {
  readonly objectName: string | undefined;
  readonly relationship: Relationship;
  readonly fields: Names<Placement>;
  sort?: readonly SortKey[];
  filter?: PortalOptions["filter"];
  rows?: number | undefined;
}

export interface Layout {
  readonly name: string;
  readonly table: Table;
  readonly fields: Names<Placement>;
  /** By object name, or by table occurrence where a portal has none. */
  readonly portals: Names<Portal>;
  readonly relationships: Names<Relationship>;
}

export interface Account {
  readonly username: string;
  readonly password: string;
  readonly readOnly: boolean;
  readonly hiddenFields: ReadonlySet<Field>;
  readonly readOnlyFields: ReadonlySet<Field>;
  readonly hiddenLayouts: ReadonlySet<Layout>;
  readonly protocols: readonly Protocol[];
  readonly apiKey?: string | undefined;
  readonly cloudToken?: string | undefined;
}

export interface DataSource extends Omit<DataSourceOptions, "layouts"> {
  readonly tables: ReadonlySet<Table>;
}

/** One FileMaker file. */
export interface Database {
  readonly name: string;
  readonly separator: Separator;
  readonly layouts: Names<Layout>;
  /** Tables by every name that they go by. */
  readonly occurrences: Names<Table>;
  readonly valueLists: Names<ValueList["values"]>;
  readonly scripts: Names<TestScript>;
  readonly accounts: Names<Account>;
  readonly dataSources: readonly DataSource[];
  /** The values with which global fields start a session. */
  readonly globals: Map<Field, readonly Cell[]>;
}

/** Looks up a name from the user's test code, where a wrong one is a mistake and not a case to simulate. */
export function lookUp<T>(names: Names<T>, name: string, what: string, owner = "The test server"): T {
  const found = names.get(name);
  if (found !== undefined) return found;
  throw new UsageError(`${owner} has no ${what} "${name}".${didYouMean(name, names.names())}`, {
    code: `unknown-${what.replaceAll(" ", "-")}`,
  });
}

export function fieldOf(table: Table, name: string): Field {
  return lookUp(table.fields, name, "field", `The table "${table.name}"`);
}

/** The field that `Table::Field` names. */
export function qualifiedField(database: Pick<Database, "occurrences">, name: string): Field {
  const [table, field] = splitTable(name);
  if (table === undefined) {
    throw new UsageError(`"${name}" must be written as "Table::Field".`, { code: "unknown-field" });
  }
  return fieldOf(lookUp(database.occurrences, table, "table"), field);
}

function findPlacement(layout: Layout, name: string): Placement | undefined {
  const [table, field] = splitTable(name);
  let found = layout.fields.get(name);
  if (found || table === undefined) return found;
  for (const portal of layout.portals.values()) found ??= portal.fields.get(name);
  return found ?? (sameName(table, layout.table.name) ? layout.fields.get(field) : undefined);
}

/** The field that a request names. It must be on the layout. */
export function placementOf(layout: Layout, name: string): Placement & { repetition: number | undefined } {
  const exact = findPlacement(layout, name);
  if (exact) return { ...exact, repetition: undefined };
  const [plain, repetition] = splitRepetition(name);
  const placement = findPlacement(layout, plain) ?? refuse(102);
  if (repetition === undefined || repetition < 1 || repetition > placement.field.repetitions) refuse(111);
  return { ...placement, repetition };
}

/** The fields of a layout, then those of its portals. */
export function allPlacements(layout: Layout): Placement[] {
  return [layout, ...layout.portals.values()].flatMap(({ fields }) => fields.values());
}

/** The value lists that a layout's fields use. */
export function valueListsOf(database: Database, layout: Layout): ValueList[] {
  const names = new Set(allPlacements(layout).flatMap(({ field }) => field.valueList ?? []));
  return Array.from(names, (name) => ({ name, values: database.valueLists.get(name) ?? [] }));
}

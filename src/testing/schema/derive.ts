import { type Account, allPlacements, type Database, lookUp, qualifiedField } from "../engine/database.js";
import { Names } from "../engine/names.js";
import type { AccountOptions, TestServerOptions } from "../options.js";
import { checkKeys, Draft, invalidOption } from "./draft.js";
import { defineOwnFields } from "./fields.js";
import { applyRemovals, definePortals, defineRelatedFields } from "./layouts.js";
import { Graph } from "./relationships.js";

const SERVER_OPTIONS =
  "metadata database username password decimalSeparator repetitions types layouts relationships valueLists " +
  "scripts accounts dataSources noMatchStatus maxSessions maxRequestBytes maxUploadBytes";
const ACCOUNT_OPTIONS =
  "username password readOnly hiddenFields readOnlyFields hiddenLayouts protocols apiKey cloudToken";

export function toAccount(
  names: Pick<Database, "layouts" | "occurrences">,
  options: AccountOptions,
): Account {
  checkKeys(options, ACCOUNT_OPTIONS, `the account "${options.username}"`);
  return {
    ...options,
    readOnly: options.readOnly ?? false,
    hiddenFields: new Set(options.hiddenFields?.map((name) => qualifiedField(names, name))),
    readOnlyFields: new Set(options.readOnlyFields?.map((name) => qualifiedField(names, name))),
    hiddenLayouts: new Set(options.hiddenLayouts?.map((name) => lookUp(names.layouts, name, "layout"))),
    protocols: options.protocols ?? ["data-api", "xml"],
  };
}

/** The database that the metadata implies, with what the options add, change and take away. */
export function deriveDatabase(options: TestServerOptions, owner: AccountOptions): Database {
  checkKeys(options, SERVER_OPTIONS, "createTestServer");
  const { database = "Test", decimalSeparator = ".", accounts = [], dataSources = [] } = options;
  if (decimalSeparator !== "." && decimalSeparator !== ",") {
    throw invalidOption(`"decimalSeparator" must be "." or ",", and is "${decimalSeparator}".`);
  }

  const draft = new Draft(options);
  defineOwnFields(draft);
  const graph = new Graph(draft);
  defineRelatedFields(draft, graph);
  definePortals(draft, graph);
  applyRemovals(draft);

  const valueLists = new Names(
    Object.entries(options.valueLists ?? {}).map(([name, values]) => [
      name,
      values.map((each) => (typeof each === "string" ? { value: each, display: each } : each)),
    ]),
  );
  for (const { field } of draft.layouts.values().flatMap(allPlacements)) {
    if (field.valueList !== undefined) lookUp(valueLists, field.valueList, "value list");
  }
  return {
    name: database,
    separator: decimalSeparator,
    layouts: draft.layouts,
    occurrences: draft.occurrences,
    valueLists,
    scripts: new Names(Object.entries(options.scripts ?? {})),
    accounts: new Names([owner, ...accounts].map((each) => [each.username, toAccount(draft, each)])),
    dataSources: dataSources.map(({ layouts, ...source }) => ({
      ...source,
      tables: new Set(layouts.map((name) => draft.layout(name).table)),
    })),
    globals: new Map(),
  };
}

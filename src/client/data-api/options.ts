import { LOGIN_NAMES, type LoginOptions } from "../http/login.js";
import {
  type ConnectionOptions,
  checkMethods,
  checkOptions,
  invalidOption,
  type Settings,
} from "../http/options.js";
import type { Identity } from "../port.js";
import type { TokenStore } from "./shared-token.js";

/** An account in another file that the database uses as an external data source. */
export interface DataSource extends Identity {
  readonly database: string;
}

/** What {@link DataApiClient} takes. It logs in with `username` and `password`, `apiKey` or `clarisIdToken`. */
export interface DataApiClientOptions extends ConnectionOptions, LoginOptions {
  /** Accounts for other files that the database refers to. `withIdentity` does not use them. */
  readonly dataSources?: readonly DataSource[] | undefined;
  /** Shares sessions among processes. By default they stay in this client's memory. */
  readonly tokenStore?: TokenStore | undefined;
  /** How many idle sessions to keep for identities and scopes with globals. 100 by default. */
  readonly maxSessions?: number | undefined;
}

const OWN_NAMES = [...LOGIN_NAMES, "dataSources", "tokenStore", "maxSessions"];
const DEFAULT_MAX_SESSIONS = 100;

/** Checks all options, except the values of the credentials. */
export function checkDataApiOptions(
  options: DataApiClientOptions,
): Settings & { readonly maxSessions: number } {
  const settings = checkOptions(options, OWN_NAMES);
  const { apiKey, clarisIdToken, dataSources, tokenStore } = options;
  const { maxSessions = DEFAULT_MAX_SESSIONS } = options;
  if (dataSources !== undefined && !(Array.isArray(dataSources) && dataSources.every(isDataSource))) {
    throw invalidOption("dataSources", "must be a list of { database, username, password }.");
  }
  if (dataSources?.length && apiKey !== undefined) {
    throw invalidOption("dataSources", "cannot be sent with an API key, which has no login. Use an account.");
  }
  checkMethods("tokenStore", tokenStore, ["get", "set", "delete"]);
  if (tokenStore && clarisIdToken) {
    throw invalidOption(
      "tokenStore",
      "needs a password to protect its entries, so it cannot serve clarisIdToken.",
    );
  }
  if (!Number.isInteger(maxSessions) || maxSessions < 1) {
    throw invalidOption("maxSessions", "must be a whole number, 1 or more.");
  }
  return { ...settings, maxSessions };
}

function isDataSource(source: Partial<DataSource> | undefined): boolean {
  return [source?.database, source?.username, source?.password].every((part) => typeof part === "string");
}

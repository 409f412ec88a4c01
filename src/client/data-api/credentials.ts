import type { Login } from "../http/login.js";
import type { Settings } from "../http/options.js";
import type { Identity } from "../port.js";
import { segment } from "./call.js";

/** An account in another file that the database uses as an external data source. */
export interface DataSource extends Identity {
  readonly database: string;
}

/** A login to one database. Its `headers` are those of the login request or, with none, of every request. */
export interface Credentials extends Login {
  readonly databaseUrl: string;
  /** Absent for an API key, whose proxy logs in by itself. */
  readonly loginBody?: string;
}

/** What the Data API needs to act under a login. */
export function credentialsOf(
  { database }: Settings,
  login: Login,
  dataSources?: readonly DataSource[],
): Credentials {
  const databaseUrl = `${login.serverUrl}/fmi/data/vLatest/databases/${segment("database", database)}`;
  if (login.kind === "api-key") return { ...login, databaseUrl };
  const body = loginBody(dataSources);
  return { ...login, databaseUrl, id: login.id + body, loginBody: body };
}

function loginBody(dataSources: readonly DataSource[] = []): string {
  const fmDataSource = dataSources.map(({ database, username, password }) => ({
    database,
    username,
    password,
  }));
  return JSON.stringify(fmDataSource.length > 0 ? { fmDataSource } : {});
}

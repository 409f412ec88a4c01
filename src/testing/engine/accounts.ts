import type { Identity } from "../../client/port.js";
import type { Connection } from "./access.js";
import type { Account, Database } from "./database.js";
import { sameName } from "./names.js";

/** The account that an HTTP Basic header names, if its password is right. */
export function basicAccount(database: Database, authorization: string | null): Account | undefined {
  const encoded = /^Basic ([A-Za-z0-9+/]+={0,2})$/i.exec(authorization ?? "")?.[1] ?? "";
  const [username = "", ...password] = Buffer.from(encoded, "base64").toString().split(":");
  const account = database.accounts.get(username);
  return password.length > 0 && account?.password === password.join(":") ? account : undefined;
}

/** FileMaker opens an external data source with the login given for it, or else with the account's own. */
export function connect(
  database: Database,
  account: Account,
  logins: readonly (Partial<Identity> & { readonly database?: string })[] = [],
): Connection {
  const closed = database.dataSources.filter((source) => {
    const { username = "", password } =
      logins.find((login) => sameName(login.database ?? "", source.database)) ?? account;
    return !sameName(username, source.username) || password !== source.password;
  });
  return { account, globals: new Map(), closedTables: new Set(closed.flatMap(({ tables }) => [...tables])) };
}

/** A file's name may be given in any case, and with its extension. */
export function isDatabase(database: Database, name: string): boolean {
  return sameName(name.replace(/\.fmp12$/i, ""), database.name.replace(/\.fmp12$/i, ""));
}

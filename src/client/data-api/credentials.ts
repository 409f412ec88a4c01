import { TransportError, UsageError } from "../../errors/index.js";
import { basicAuthorization } from "../arguments.js";
import { checkAccount, invalidOption, type Settings } from "../http/options.js";
import { within } from "../http/waiting.js";
import type { Identity } from "../port.js";
import { segment } from "./call.js";
import type { DataApiClientOptions, DataSource } from "./options.js";

/** One way into the database. Everything here but `databaseUrl` is secret. */
export interface Credentials {
  readonly databaseUrl: string;
  /** Equal for two sets of credentials only if all their parts are, passwords included. */
  readonly id: string;
  /** The `Authorization` header: of the login or, where there is none, of every request. */
  authorization(): string | Promise<string>;
  /** Absent for an API key, whose proxy logs in by itself. */
  readonly loginBody?: string;
}

const OTTO_3_PORT = "3030";

/** Whether a token or key can go into a header. `fetch` would quote a bad one in its error. */
export function isToken(token: unknown): token is string {
  return typeof token === "string" && /^[\x21-\x7e]+$/.test(token);
}

/** The credentials that a client's options give. */
export function configuredCredentials(settings: Settings, options: DataApiClientOptions): Credentials {
  const { apiKey, clarisIdToken, dataSources } = options;
  if (apiKey !== undefined) return ottoCredentials(settings, apiKey);
  if (clarisIdToken !== undefined) return cloudCredentials(settings, clarisIdToken, dataSources);
  return accountCredentials(settings, checkAccount(options), dataSources);
}

/** The credentials of a FileMaker account. */
export function accountCredentials(
  settings: Settings,
  account: Identity,
  dataSources?: readonly DataSource[],
): Credentials {
  const header = basicAuthorization(account);
  const body = loginBody(dataSources);
  return {
    databaseUrl: databaseUrl(settings),
    id: header + body,
    authorization: () => header,
    loginBody: body,
  };
}

function ottoCredentials(settings: Settings, key: string): Credentials {
  if (!isToken(key) || !/^(dk|KEY)_/.test(key)) {
    throw invalidOption("apiKey", 'must start with "dk_" (OttoFMS) or "KEY_" (Otto 3), and hold no spaces.');
  }
  const proxy = new URL(key.startsWith("dk_") ? `${settings.url}/otto` : settings.url);
  if (key.startsWith("KEY_")) proxy.port ||= OTTO_3_PORT;
  const url = proxy.href.replace(/\/$/, "");
  return { databaseUrl: databaseUrl({ ...settings, url }), id: "key", authorization: () => `Bearer ${key}` };
}

function cloudCredentials(
  settings: Settings,
  supply: () => string | Promise<string>,
  dataSources: readonly DataSource[] | undefined,
): Credentials {
  if (typeof supply !== "function") throw invalidOption("clarisIdToken", "must be a function.");
  const late = (): Error =>
    new TransportError(`clarisIdToken gave no token within ${settings.timeoutMs} ms.`, {
      code: "timeout",
      outcome: "not-sent",
    });
  const supplied = async (): Promise<string> => {
    try {
      return await supply();
    } catch (cause) {
      throw new UsageError("clarisIdToken failed: see this error's cause.", {
        code: "token-supplier-failed",
        cause,
      });
    }
  };
  const authorization = async (): Promise<string> => {
    const token = await within(supplied(), settings.timeoutMs, late);
    if (isToken(token)) return `FMID ${token}`;
    throw invalidOption("clarisIdToken", "must give the token alone, as a string without spaces.");
  };
  return {
    databaseUrl: databaseUrl(settings),
    id: "cloud",
    authorization,
    loginBody: loginBody(dataSources),
  };
}

function databaseUrl({ url, database }: Settings): string {
  return `${url}/fmi/data/vLatest/databases/${segment("database", database)}`;
}

function loginBody(dataSources: readonly DataSource[] = []): string {
  const fmDataSource = dataSources.map(({ database, username, password }) => ({
    database,
    username,
    password,
  }));
  return JSON.stringify(fmDataSource.length > 0 ? { fmDataSource } : {});
}

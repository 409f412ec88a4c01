import { TransportError, UsageError } from "../../errors/index.js";
import { basicAuthorization } from "../arguments.js";
import type { Identity } from "../port.js";
import { checkAccount, invalidOption, type Settings } from "./options.js";
import { within } from "./waiting.js";

/** The ways to log in. Give one: `username` and `password`, `apiKey` or `clarisIdToken`. */
export interface LoginOptions {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** An OttoFMS key (`dk_…`) or an Otto 3 key (`KEY_…`). */
  readonly apiKey?: string | undefined;
  /** For FileMaker Cloud: gives a current Claris ID token. It is called for each login. */
  readonly clarisIdToken?: (() => string | Promise<string>) | undefined;
}

/** One way into a server. Everything here but `kind` and `serverUrl` is secret. */
export interface Login {
  readonly kind: "account" | "api-key" | "claris-id";
  /** Where `/fmi` is, which for an API key is behind Otto's proxy. */
  readonly serverUrl: string;
  /** Equal for two logins of one client only if all their parts are, passwords included. */
  readonly id: string;
  /** The `Authorization` header. */
  authorization(): string | Promise<string>;
}

/** The options for logging in, besides `username` and `password`. */
export const LOGIN_NAMES: readonly string[] = ["apiKey", "clarisIdToken"];

const OTTO_3_PORT = "3030";

/** Whether a token or key can go into a header. `fetch` would quote a bad one in its error. */
export function isToken(token: unknown): token is string {
  return typeof token === "string" && /^[\x21-\x7e]+$/.test(token);
}

/** The login that a client's options give. */
export function configuredLogin(settings: Settings, options: LoginOptions): Login {
  const { username, password, apiKey, clarisIdToken } = options;
  if ([username ?? password, apiKey, clarisIdToken].filter((way) => way !== undefined).length > 1) {
    const name = apiKey === undefined ? "clarisIdToken" : "apiKey";
    throw invalidOption(name, "cannot be combined with another way to log in. Give only one.");
  }
  if (apiKey !== undefined) return ottoLogin(settings, apiKey);
  if (clarisIdToken !== undefined) return cloudLogin(settings, clarisIdToken);
  return accountLogin(settings, checkAccount(options));
}

/** The login of a FileMaker account. */
export function accountLogin({ url }: Settings, account: Identity): Login {
  const header = basicAuthorization(account);
  return { kind: "account", serverUrl: url, id: header, authorization: () => header };
}

/** A proxy's message may repeat the key that it refused. */
export function withoutSecret(message: string, authorization: string | undefined): string {
  const secret = authorization?.split(" ")[1];
  return secret ? message.replaceAll(secret, "[hidden]") : message;
}

function ottoLogin({ url }: Settings, key: string): Login {
  if (!isToken(key) || !/^(dk|KEY)_/.test(key)) {
    throw invalidOption("apiKey", 'must start with "dk_" (OttoFMS) or "KEY_" (Otto 3), and hold no spaces.');
  }
  const proxy = new URL(key.startsWith("dk_") ? `${url}/otto` : url);
  if (key.startsWith("KEY_")) proxy.port ||= OTTO_3_PORT;
  const serverUrl = proxy.href.replace(/\/$/, "");
  return { kind: "api-key", serverUrl, id: "key", authorization: () => `Bearer ${key}` };
}

function cloudLogin({ url, timeoutMs }: Settings, supply: () => string | Promise<string>): Login {
  if (typeof supply !== "function") throw invalidOption("clarisIdToken", "must be a function.");
  const late = (): Error =>
    new TransportError(`clarisIdToken gave no token within ${timeoutMs} ms.`, {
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
    const token = await within(supplied(), timeoutMs, late);
    if (isToken(token)) return `FMID ${token}`;
    throw invalidOption("clarisIdToken", "must give the token alone, as a string without spaces.");
  };
  return { kind: "claris-id", serverUrl: url, id: "cloud", authorization };
}

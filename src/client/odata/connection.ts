import { AuthenticationError } from "../../errors/index.js";
import type { Login } from "../http/login.js";
import type { Reply } from "../http/reply.js";
import type { HttpRequest } from "../http/request.js";
import { SharedWork } from "../http/shared-work.js";
import type { Transport } from "../http/transport.js";
import { type Answer, answerOf, failureOf } from "./answer.js";
import type { Message } from "./batch.js";
import { segment } from "./names.js";

/** What a request is for. `layout` is the table occurrence that the call named. */
export type Purpose = Pick<HttpRequest, "operation" | "layout" | "signal"> & { readonly isTable: true };

/** What no recording shows FileMaker to do. The client tries it, and takes another way on a server that does not. */
export type Feature = "order-by-row-id" | "expand" | "fractions" | "counts-in-batches";

/** How a request travels. A proxy may rewrite the one and not the other. */
export type Route = "url" | "batch";

/** What the clients of all accounts have found out about their server. */
export class Capabilities {
  readonly lacks = new Set<Feature>();
  /** The routes on which a filter by record id and mod-id has been seen to work. */
  readonly guardsWork = new Set<Route>();
}

/** The headers of a request for JSON. Annotations would double the size of a record. */
export const ACCEPT_JSON = { accept: "application/json;odata.metadata=none" } as const;

/** Names a call of the client. */
export function purposeOf(operation: Purpose["operation"], table?: string, signal?: AbortSignal): Purpose {
  return { operation, layout: table, isTable: true, signal };
}

/** An account's way to one database. There is no session: each request carries the credentials. */
export class Connection {
  readonly transport: Transport;
  readonly capabilities: Capabilities;
  readonly login: Login;
  /** The database's path as FileMaker sees it. */
  readonly root: string;
  /** The database's URL, with any proxy's prefix. */
  readonly url: string;
  #credentials: Credentials | undefined;
  readonly #authorizing = new SharedWork<Credentials>();

  constructor(transport: Transport, login: Login, capabilities: Capabilities) {
    this.transport = transport;
    this.capabilities = capabilities;
    this.login = login;
    this.root = `/fmi/odata/v4/${segment("database", transport.settings.database)}`;
    this.url = login.serverUrl + this.root;
  }

  /** Sends a request, and gives what `read` makes of its answer, unless that is an error. */
  ask<T>(request: Request, read: (answer: Answer, reply: Reply) => T): Promise<T> {
    return this.send(request, async (reply) => read(succeeded(await answerOf(reply), reply), reply));
  }

  /** Sends a request whose reply the caller reads itself. A Claris ID token that has expired is replaced once. */
  async send<T>(request: Request, read: (reply: Reply) => Promise<T>): Promise<T> {
    const known = this.#credentials;
    try {
      return await this.#send(request, known ?? (await this.#authorize(request.signal)), read);
    } catch (error) {
      if (!(error instanceof AuthenticationError) || this.login.kind !== "claris-id") throw error;
      if (known === undefined || known === this.#credentials) this.#credentials = undefined;
      if (known === undefined) throw error;
      return this.#send(request, this.#credentials ?? (await this.#authorize(request.signal)), read);
    }
  }

  #send<T>(request: Request, credentials: Credentials, read: (reply: Reply) => Promise<T>): Promise<T> {
    const { path, headers, ...rest } = request;
    const url = this.url + path.replaceAll(" ", "%20");
    return this.transport.send(
      { ...rest, url, headers: { ...headers, ...credentials }, login: this.login.kind },
      read,
    );
  }

  /** All who need a token wait for one call of its supplier. */
  #authorize(signal: AbortSignal | undefined): Promise<Credentials> {
    const ask = async (): Promise<Credentials> => {
      this.#credentials = await this.login.headers();
      return this.#credentials;
    };
    return this.#authorizing.join("login", ask, signal);
  }
}

type Credentials = HttpRequest["headers"];
type Request = Purpose & Message & Pick<HttpRequest, "effect" | "precondition">;

/** Gives back an answer, or throws the error that it stands for. */
export function succeeded(answer: Answer, reply: Reply): Answer {
  const failure = failureOf(answer, reply);
  if (failure) throw failure;
  reply.errorCode = 0;
  return answer;
}

/** Throws for a reply that is not what was asked for: FileMaker's error where it holds one. */
export async function refuse(reply: Reply, expected: string): Promise<never> {
  succeeded(await answerOf(reply), reply);
  throw reply.unexpected(expected);
}

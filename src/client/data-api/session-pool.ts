import type { Transport } from "../http/transport.js";
import type { FieldChanges } from "../port.js";
import type { Credentials } from "./credentials.js";
import { Session } from "./session.js";
import { SharedToken, type TokenStore } from "./shared-token.js";

/** Whom a client acts as. Clients with equal credentials in one scope share a session. */
export class Actor {
  readonly credentials: Credentials;
  /** Empty, or a path such as `3/7/` with a step for each `withGlobals`. */
  readonly scope: string;
  readonly globals: FieldChanges;
  /** It holds the password, so a wrong password never finds the right one's session. */
  readonly key: string;

  constructor(credentials: Credentials, scope = "", globals: FieldChanges = {}) {
    this.credentials = credentials;
    this.scope = scope;
    this.globals = globals;
    this.key = scope + credentials.id;
  }
}

/** The sessions of a client and of all that derive from it. Past its size, the longest unused is ended. */
export class SessionPool {
  readonly #transport: Transport;
  readonly #size: number;
  readonly #store: TokenStore | undefined;
  /** In the order of their last use. */
  readonly #sessions = new Map<string, Session>();
  readonly #closing = new Set<Promise<void>>();
  #scopes = 0;

  constructor(transport: Transport, size: number, store: TokenStore | undefined) {
    this.#transport = transport;
    this.#size = size;
    this.#store = store;
  }

  /** The same account in a new scope, whose sessions no other has. */
  scoped({ credentials, scope, globals }: Actor, more: FieldChanges): Actor {
    return new Actor(credentials, `${scope}${++this.#scopes}/`, { ...globals, ...more });
  }

  /** Lends the actor's session for one request. */
  async use<T>(actor: Actor, request: (session: Session) => Promise<T>): Promise<T> {
    const session = this.#sessions.get(actor.key) ?? this.#create(actor);
    this.#sessions.delete(actor.key);
    this.#sessions.set(actor.key, session);
    try {
      return await request(session);
    } finally {
      // Only afterwards, so that failed logins push out no one's session.
      if (!session.isOpen && session.isIdle) this.#end(actor.key, session);
      if (this.#sessions.size > this.#size) this.#trim();
    }
  }

  /** Ends the sessions of a scope and of those within it. The empty scope holds all. */
  async release(scope: string): Promise<void> {
    const own = [...this.#sessions].filter(([key]) => key.startsWith(scope));
    await Promise.all([
      ...own.map(([key, session]) => this.#end(key, session)),
      ...(scope ? [] : this.#closing),
    ]);
  }

  #create({ credentials, scope, globals }: Actor): Session {
    const { settings } = this.#transport;
    const shared =
      this.#store && scope === "" ? new SharedToken(this.#store, settings, credentials) : undefined;
    return new Session(this.#transport, credentials, globals, shared);
  }

  #trim(): void {
    let excess = [...this.#sessions.values()].filter((session) => session.isIdle).length - this.#size;
    for (const [key, session] of this.#sessions) {
      if (session.isIdle && excess-- > 0) this.#end(key, session);
    }
  }

  #end(key: string, session: Session): Promise<void> {
    if (this.#sessions.get(key) === session) this.#sessions.delete(key);
    const closing = session.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
    return closing;
  }
}

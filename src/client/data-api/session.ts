import { AuthenticationError } from "../../errors/index.js";
import { FM, hasCode } from "../error-codes.js";
import { beforeSending } from "../http/failures.js";
import { isToken } from "../http/login.js";
import { SharedWork } from "../http/shared-work.js";
import type { Transport } from "../http/transport.js";
import { abortedUnsent, unlessAborted } from "../http/waiting.js";
import { Lifetime } from "../lifetime.js";
import type { FieldChanges } from "../port.js";
import { type Call, sendCall } from "./call.js";
import type { Credentials } from "./credentials.js";
import type { SharedToken } from "./shared-token.js";

/** How often a session in use renews its entry in the token store. */
const RENEW_MS = 60_000;

interface Ticket {
  readonly token: string;
  /** Another process logged in for it, perhaps long ago. */
  readonly borrowed: boolean;
  /** Other processes may be using it. */
  shared: boolean;
  renewedAt: number;
}

/** One FileMaker session. It logs in when first needed, and again when FileMaker has dropped it. */
export class Session {
  readonly #transport: Transport;
  readonly #credentials: Credentials;
  readonly #globals: FieldChanges;
  readonly #store: SharedToken | undefined;
  readonly #lifetime = new Lifetime();
  #ticket: Ticket | undefined;
  readonly #opening = new SharedWork<Ticket>();
  readonly #renewing = new SharedWork<void>();
  /** The last token that FileMaker refused. The store may still hold it. */
  #refused: string | undefined;

  constructor(transport: Transport, credentials: Credentials, globals: FieldChanges, store?: SharedToken) {
    this.#transport = transport;
    this.#credentials = credentials;
    this.#globals = globals;
    this.#store = store;
  }

  /** How many of its calls are under way. */
  get load(): number {
    return this.#lifetime.running;
  }

  /** False where its login may work only once, so that ending it would shut the user out. */
  get canReopen(): boolean {
    return this.#credentials.kind !== "oauth";
  }

  /** Whether there is a session on the server, or a login under way. */
  get isOpen(): boolean {
    return this.#ticket !== undefined || this.#opening.isRunning;
  }

  /** Sends a call. Where the session has expired, FileMaker did nothing, so the call is sent again. */
  send<T>(call: Call<T>): Promise<T> {
    return this.#lifetime.run(async () => {
      if (this.#credentials.loginBody === undefined) return this.#sendAsLogin(call);
      for (let replays = 0; ; replays++) {
        const ticket = this.#ticket ?? (await this.#awaitTicket(call.signal));
        if (this.#store) this.#renew(this.#store, ticket);
        try {
          return await this.#sendWith(ticket.token, call);
        } catch (error) {
          if (!hasCode(error, FM.sessionExpired)) throw error;
          if (this.#ticket?.token === ticket.token) {
            this.#ticket = undefined;
            this.#refused = ticket.token;
          }
          // A token from the store may be as dead as the one that it replaced, so it earns one more replay.
          const spent = replays >= (ticket.borrowed ? 2 : 1);
          if (spent || (typeof call.body === "object" && !call.body.repeatable)) throw error;
        }
      }
    });
  }

  /** Proves the credentials with a login of their own. */
  authenticate(signal: AbortSignal | undefined, onRefusal: () => Promise<unknown>): Promise<void> {
    if (signal?.aborted) return Promise.reject(abortedUnsent(signal));
    const check = this.#lifetime.run(async () => {
      try {
        await this.#logOut(await this.#logIn());
      } catch (error) {
        if (error instanceof AuthenticationError) await onRefusal();
        throw error;
      }
    });
    return unlessAborted(check, signal);
  }

  /** Gives up the session and its entry in the token store, because its credentials are no longer good. */
  async revoke(): Promise<void> {
    await Promise.all([this.#end(), this.#store?.forget()]);
  }

  /** Waits for the running requests, then logs out unless the session is shared. It never rejects. */
  close(): Promise<void> {
    return this.#lifetime.close(async () => {
      await Promise.all([this.#opening.settled(), this.#renewing.settled()]);
      await this.#end();
    });
  }

  /** All who need a ticket wait for one login, which no single caller's abort may end. */
  #awaitTicket(signal: AbortSignal | undefined): Promise<Ticket> {
    const open = async (): Promise<Ticket> => {
      this.#ticket ??= await beforeSending(this.#store ? this.#join(this.#store) : this.#openAlone());
      return this.#ticket;
    };
    return this.#opening.join("login", open, signal);
  }

  async #openAlone(): Promise<Ticket> {
    const token = await this.#logIn();
    try {
      if (Object.keys(this.#globals).length > 0) {
        const body = JSON.stringify({ globalFields: this.#globals });
        await this.#sendWith(token, {
          operation: "globals",
          effect: "none",
          method: "PATCH",
          path: "/globals",
          body,
          read() {},
        });
      }
    } catch (error) {
      await this.#logOut(token);
      throw error;
    }
    return ticketFor(token, undefined);
  }

  async #join(store: SharedToken): Promise<Ticket> {
    const borrowed = await store.borrowOrClaim(this.#refused);
    if (borrowed !== undefined) return ticketFor(undefined, borrowed);
    try {
      const own = await this.#logIn();
      const ticket = ticketFor(own, await store.offer(own, this.#refused));
      if (ticket.borrowed) await this.#logOut(own);
      return ticket;
    } finally {
      await store.unclaim();
    }
  }

  /** In the background. It also brings together processes that logged in apart during an outage. */
  #renew(store: SharedToken, ticket: Ticket): void {
    if (Date.now() - ticket.renewedAt < RENEW_MS) return;
    ticket.renewedAt = Date.now();
    void this.#renewing.join("renewal", async () => {
      const shared = await store.renew(ticket.token, this.#refused);
      if (shared === ticket.token) ticket.shared = true;
      else if (shared !== undefined && this.#ticket === ticket) this.#ticket = ticketFor(undefined, shared);
    });
  }

  async #end(): Promise<void> {
    const ticket = this.#ticket;
    this.#ticket = undefined;
    if (ticket && !ticket.shared) await this.#logOut(ticket.token);
  }

  #logIn(): Promise<string> {
    return this.#sendAsLogin({
      operation: "login",
      effect: "none",
      method: "POST",
      path: "/sessions",
      body: this.#credentials.loginBody,
      read(response, reply) {
        // FileMaker Cloud sends the token only in the header.
        const token = response.token ?? reply.headers.get("x-fm-data-access-token");
        if (isToken(token)) return token;
        throw reply.unexpected("a session token");
      },
    });
  }

  async #logOut(token: string): Promise<void> {
    const { databaseUrl } = this.#credentials;
    const path = `/sessions/${encodeURIComponent(token)}`;
    const call = { operation: "logout", effect: "none", method: "DELETE", path, read(): void {} } as const;
    // The failure is logged, and the session expires by itself.
    await sendCall(this.#transport, { databaseUrl, credentials: {} }, call).catch(() => {});
  }

  #sendWith<T>(token: string, call: Call<T>): Promise<T> {
    const { databaseUrl } = this.#credentials;
    return sendCall(
      this.#transport,
      { databaseUrl, credentials: { authorization: `Bearer ${token}` } },
      call,
    );
  }

  async #sendAsLogin<T>(call: Call<T>): Promise<T> {
    const { databaseUrl, kind, headers } = this.#credentials;
    return sendCall(this.#transport, { databaseUrl, credentials: await headers(), login: kind }, call);
  }
}

/** The store's token wins over this process's own. */
function ticketFor(own: string | undefined, shared: string | undefined): Ticket {
  const token = shared ?? own ?? "";
  return { token, borrowed: token !== own, shared: shared !== undefined, renewedAt: Date.now() };
}

import { subscribe } from "node:diagnostics_channel";

interface Announcement {
  readonly request: { readonly origin: unknown; readonly path: string };
}

/** By the request objects of undici, which is Node's `fetch`. */
const followed = new WeakMap<object, Delivery>();
let isListening = false;
/** The delivery whose `fetch` is being called, which makes its request object before it returns. */
let starting: Delivery | undefined;

/** How far one request has got, as Node's `fetch` announces it. Of any other `fetch`, it stays unknown. */
export class Delivery {
  state: "unknown" | "connecting" | "sent" = "unknown";
  readonly url: string;

  constructor(url: string) {
    this.url = url;
  }

  /** Calls `fetch`, and follows the request that it makes. */
  follow<T>(fetch: () => T): T {
    if (!isListening) listen();
    starting = this;
    try {
      return fetch();
    } finally {
      starting = undefined;
    }
  }
}

function listen(): void {
  isListening = true;
  subscribe("undici:request:create", (event) => {
    const { request } = event as Announcement;
    if (!starting || `${request.origin}${request.path}` !== new URL(starting.url).href) return;
    followed.set(request, starting);
    starting.state = "connecting";
  });
  const on = (name: string, state: Delivery["state"]): void =>
    subscribe(name, (event) => {
      const delivery = followed.get((event as Announcement).request);
      if (delivery?.state === "connecting") delivery.state = state;
    });
  on("undici:client:sendHeaders", "sent");
  // Over HTTP/2, some versions announce only this.
  on("undici:request:bodySent", "sent");
  // A custom fetch may try again, unseen.
  on("undici:request:error", "unknown");
}

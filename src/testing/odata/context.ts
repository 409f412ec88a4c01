import type { Access } from "../engine/access.js";
import type { Quirk } from "../engine/database.js";
import type { Query } from "./url.js";
import type { JsonStyle } from "./values.js";

const PAGE_SIZE = 10_000;

/** A request to the service: a whole one, or one part of a batch. */
export interface Message {
  readonly method: string;
  readonly url: URL;
  readonly headers: Headers;
  readonly body: Buffer;
}

/** What all parts of one request share. */
export interface Service {
  readonly quirks: ReadonlySet<Quirk>;
  readonly access: Access;
  /** The database's URL, without a closing slash. */
  readonly root: string;
}

/** A request, with what its URL and its headers ask for. */
export interface Context extends Service, Message {
  readonly query: Query;
  /** The `Prefer` header, by name and without `odata.`. A preference without a value has `""`. */
  readonly preferences: ReadonlyMap<string, string>;
  /** The most records in a list, after which it has a next link. */
  readonly pageSize: number;
  readonly style: JsonStyle;
  /** False where `odata.metadata=none` drops the context and the links of records. */
  readonly annotates: boolean;
  /** What the names of annotations start with. */
  readonly mark: "@" | "@odata.";
  readonly inBatch: boolean;
}

export function preferencesOf(headers: Headers): Map<string, string> {
  return new Map(
    (headers.get("prefer") ?? "").split(",").map((each) => {
      const [name = "", value = ""] = each.trim().toLowerCase().split("=");
      return [name.replace(/^odata\./, ""), value];
    }),
  );
}

export function contextOf(service: Service, message: Message, query: Query, inBatch: boolean): Context {
  const { headers } = message;
  const format = query.format ?? headers.get("accept") ?? "";
  const preferences = preferencesOf(headers);
  return {
    ...service,
    ...message,
    query,
    preferences,
    inBatch,
    pageSize: Math.min(
      service.quirks.has("small-pages") ? 3 : PAGE_SIZE,
      Math.max(Number(preferences.get("maxpagesize")), 0) || Infinity,
    ),
    annotates: !/metadata=none/i.test(format),
    mark: (headers.get("odata-maxversion") ?? headers.get("odata-version")) === "4.0" ? "@odata." : "@",
    style: {
      separator: service.access.database.separator,
      quotedNumbers: /IEEE754Compatible=true/i.test(format),
    },
  };
}

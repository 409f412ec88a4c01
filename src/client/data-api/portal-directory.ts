import { unlessAborted } from "../http/waiting.js";
import type { LayoutDescription, PortalSelector } from "../port.js";
import { isFieldOf, sameName } from "../request-parts.js";
import { portalKey } from "./layouts.js";
import type { WirePortalInfo } from "./wire.js";

/** How long to believe that a layout lacks a portal. One that has gone shows at once, as error 110. */
const TRUST_ABSENCE_MS = 60_000;
const MOST_LAYOUTS = 5000;

interface KnownPortal {
  readonly key: string;
  /** As `Table::Field`. */
  readonly fields: readonly string[];
  /** The table that it is based on: a guess until `verified`. */
  table: string;
  verified: boolean;
}

/** A portal without an object name goes by its table's name. */
function isUnnamed({ key, fields }: KnownPortal): boolean {
  return fields.some(isFieldOf(key));
}

/** What is known of one layout's portals. */
export class LayoutPortals {
  readonly #loadedAt = Date.now();
  readonly #portals: readonly KnownPortal[];

  constructor({ portals }: LayoutDescription) {
    this.#portals = portals.map((portal) => ({
      key: portalKey(portal),
      fields: portal.fields.map(({ name }) => name),
      table: portal.table,
      verified: false,
    }));
  }

  /** The keys of the portals that may be the selected one. An unnamed portal comes before all named ones. */
  candidates({ table, name }: PortalSelector): string[] {
    const named = this.#portals.filter(({ key }) => name === undefined || sameName(key, name));
    const likely = named.filter((portal) => {
      if (portal.verified) return sameName(portal.table, table);
      return name !== undefined || sameName(portal.key, table) || portal.fields.some(isFieldOf(table));
    });
    const unnamed = likely.filter(({ key }) => sameName(key, table));
    // A portal on a join table may show only fields of the table beyond it.
    const unknown = named.filter((portal) => !portal.verified && !isUnnamed(portal));
    return ([unnamed, likely, unknown].find((each) => each.length > 0) ?? []).map(({ key }) => key);
  }

  /** The candidates whose table is still a guess. */
  unverified(selectors: readonly PortalSelector[]): string[] {
    const keys = selectors.flatMap((selector) => this.candidates(selector));
    return this.#portals.filter(({ key, verified }) => !verified && keys.includes(key)).map(({ key }) => key);
  }

  /** The portal to write a row through: one that shows all of its fields, if there is a choice. */
  keyToWrite(selector: PortalSelector, fields: readonly string[]): string | undefined {
    const keys = this.candidates(selector);
    const possible = this.#portals.filter(
      ({ key, table, fields }) =>
        keys.includes(key) && (sameName(table, selector.table) || fields.some(isFieldOf(selector.table))),
    );
    const showsAll = (portal: KnownPortal): boolean =>
      fields.every((name) => portal.fields.some((shown) => sameName(shown, name.replace(/\(\d+\)$/, ""))));
    return (possible.find(showsAll) ?? possible[0])?.key;
  }

  /** Learns from a record which table each of the portals asked for is based on. */
  verify(keys: readonly string[], infos: readonly WirePortalInfo[] | undefined): void {
    for (const portal of this.#portals) {
      if (!keys.includes(portal.key)) continue;
      portal.table = infos?.find((info) => portalKey(info) === portal.key)?.table ?? portal.table;
      portal.verified = true;
    }
  }

  /** Whether the layout may have gained one of the selected portals since it was read. */
  isDoubtful(selectors: readonly PortalSelector[]): boolean {
    const old = Date.now() - this.#loadedAt > TRUST_ABSENCE_MS;
    return old && selectors.some((selector) => this.candidates(selector).length === 0);
  }
}

/** One account's view of the cache of portal names. Accounts differ in the fields that they may see. */
export class PortalDirectory {
  readonly #cache: Map<string, Promise<LayoutPortals>>;
  readonly #account: string;
  readonly #load: (layout: string) => Promise<LayoutDescription>;

  constructor(
    cache: Map<string, Promise<LayoutPortals>>,
    account: string,
    load: (layout: string) => Promise<LayoutDescription>,
  ) {
    this.#cache = cache;
    this.#account = account;
    this.#load = load;
  }

  /** A layout's portals. Calls that miss the cache together share one request. */
  async lookUp(
    layout: string,
    selectors: readonly PortalSelector[],
    signal?: AbortSignal,
  ): Promise<LayoutPortals> {
    const entry = this.#entry(layout);
    const known = await unlessAborted(entry, signal);
    if (!known.isDoubtful(selectors)) return known;
    if (this.#cache.get(this.#account + layout) === entry) this.forget(layout);
    return unlessAborted(this.#entry(layout), signal);
  }

  /** Takes note of metadata that was read anyway. */
  remember(description: LayoutDescription): void {
    this.#set(description.name, Promise.resolve(new LayoutPortals(description)));
  }

  /** Drops what has proved stale. */
  forget(layout: string): void {
    this.#cache.delete(this.#account + layout);
  }

  #entry(layout: string): Promise<LayoutPortals> {
    const cached = this.#cache.get(this.#account + layout);
    if (cached) return cached;
    const entry = this.#load(layout).then((description) => new LayoutPortals(description));
    entry.catch(() => this.forget(layout));
    this.#set(layout, entry);
    return entry;
  }

  #set(layout: string, entry: Promise<LayoutPortals>): void {
    this.#cache.set(this.#account + layout, entry);
    const [oldest = ""] = this.#cache.keys();
    if (this.#cache.size > MOST_LAYOUTS) this.#cache.delete(oldest);
  }
}

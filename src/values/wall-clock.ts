import { IANAZone, Info, type Zone } from "luxon";
import { DAY } from "./calendar-text.js";

/** No zone has changed its offset twice within this time, so equal offsets at its ends hold throughout. */
const SPAN = 2 * DAY;
/** Enough for 270 years. */
const MAX_SPANS = 50_000;

/** The offsets, in minutes, before and from the instant `change`. */
interface Span {
  readonly before: number;
  readonly change: number;
  readonly after: number;
}

/** An IANA zone that remembers its offsets. luxon asks `Intl` for each, which costs more than all else. */
class CachingZone extends IANAZone {
  readonly #spans = new Map<number, Span>();

  override offset(instant: number): number {
    const index = Math.floor(instant / SPAN);
    const span = this.#spans.get(index) ?? this.#measure(index);
    if (span === undefined) return super.offset(instant);
    return instant < span.change ? span.before : span.after;
  }

  #measure(index: number): Span | undefined {
    const start = index * SPAN;
    const before = this.#spans.get(index - 1)?.after ?? super.offset(start);
    const after = this.#spans.get(index + 1)?.before ?? super.offset(start + SPAN);
    if (Number.isNaN(before + after)) return undefined;
    const change = before === after ? start : findChange((at) => super.offset(at), start, start + SPAN);
    const span = { before, change, after };
    if (this.#spans.size >= MAX_SPANS) this.#spans.clear();
    this.#spans.set(index, span);
    return span;
  }
}

/** The first instant after `from` with another offset. */
function findChange(offsetAt: (instant: number) => number, from: number, to: number): number {
  const first = offsetAt(from);
  let [low, high] = [from, to];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (offsetAt(middle) === first) low = middle;
    else high = middle;
  }
  return high;
}

/** Wall times from the first up to, but without, the second. Either may be infinite. */
export type Period = readonly [from: number, until: number];

/** Converts between instants and the times that a clock in one zone shows, both in milliseconds. */
export class WallClock {
  static readonly #clocks = new Map<string, WallClock>();
  readonly zone: Zone;

  private constructor(zone: Zone) {
    this.zone = zone;
  }

  /** The clock of an IANA zone or a fixed offset; `undefined` for any other name. */
  static of(name: string): WallClock | undefined {
    // These would make values depend on the machine, or on luxon's settings.
    if (/^(?:default|local|system)$/i.test(name)) return undefined;
    let clock = WallClock.#clocks.get(name);
    if (clock === undefined) {
      const zone = Info.normalizeZone(name);
      if (!zone.isValid) return undefined;
      clock = new WallClock(zone.isUniversal ? zone : new CachingZone(name));
      WallClock.#clocks.set(name, clock);
    }
    return clock;
  }

  wallTime(instant: number): number {
    return instant + this.#offset(instant);
  }

  /** A time that the clock shows twice is its first occurrence, and one that it skips moves forward. */
  instant(wallTime: number): number {
    const before = this.#offset(wallTime - DAY);
    if (this.#offset(wallTime - before) === before) return wallTime - before;
    const after = this.#offset(wallTime + DAY);
    return wallTime - (this.#offset(wallTime - after) === after ? after : before);
  }

  /** The wall times that are read as this instant or a later one. A skipped hour can split them in two. */
  wallTimesFrom(instant: number): Period[] {
    const before = this.#offset(instant - DAY);
    const after = this.#offset(instant + DAY);
    if (before === after) return [[instant + before, Infinity]];
    const change = findChange((at) => this.#offset(at), instant - DAY, instant + DAY);
    const firstOnNewOffset = change + Math.max(before, after);
    if (instant + after <= firstOnNewOffset)
      return [[Math.min(instant + before, firstOnNewOffset), Infinity]];
    const skipped: Period[] =
      instant + before < firstOnNewOffset ? [[instant + before, firstOnNewOffset]] : [];
    return [...skipped, [instant + after, Infinity]];
  }

  /** Local mean times, in use before about 1900, are not whole minutes. */
  #offset(instant: number): number {
    return Math.round(this.zone.offset(instant) * 60_000);
  }
}

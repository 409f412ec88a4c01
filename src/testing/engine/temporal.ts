export type TemporalKind = "date" | "time" | "timestamp";

/** Moments are microseconds: since midnight for a time, else since the start of the year 1. */
export const SECOND = 1_000_000n;
export const MINUTE = 60n * SECOND;
export const HOUR = 60n * MINUTE;
export const DAY = 24n * HOUR;

const DAYS_BEFORE_1970 = 719_162;
const DAY_MS = 86_400_000;

/** The start of a day, or `undefined` where FileMaker's calendar has no such day. */
export function startOfDay(year: number, month: number, day: number): bigint | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (year < 1 || year > 4000 || date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) {
    return undefined;
  }
  return BigInt(date.getTime() / DAY_MS + DAYS_BEFORE_1970) * DAY;
}

export function calendarDay(moment: bigint): [year: number, month: number, day: number] {
  const date = new Date((Number(moment / DAY) - DAYS_BEFORE_1970) * DAY_MS);
  return [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
}

/** FileMaker places a year of one or two digits within the 69 years before and the 30 after this one. */
function fullYear(digits: string | undefined): number {
  const thisYear = new Date().getFullYear();
  if (digits === undefined) return thisYear;
  if (digits.length > 2) return Number(digits);
  const latest = thisYear + 30;
  return latest - ((latest - Number(digits)) % 100);
}

function parseDate(text: string): bigint | undefined {
  const match = /^(\d{1,2})[/.-](\d{1,2})(?:[/.-](\d{1,4}))?$/.exec(text);
  return match ? startOfDay(fullYear(match[3]), Number(match[1]), Number(match[2])) : undefined;
}

function parseTime(text: string): bigint | undefined {
  const match = /^(-)?(\d{1,9})(?::(\d{1,2})(?::(\d{1,2})(?:[.,](\d+))?)?)?(?: ?([ap])m)?$/i.exec(text);
  if (!match) return undefined;
  const [, minus, hour = "", minutes = "0", seconds = "0", fraction = "", half] = match;
  let hours = BigInt(hour);
  if (half) {
    if (minus || hours > 12n) return undefined;
    hours = (hours % 12n) + (half.toLowerCase() === "p" ? 12n : 0n);
  }
  const micros = BigInt(fraction.slice(0, 6).padEnd(6, "0"));
  const size = hours * HOUR + BigInt(minutes) * MINUTE + BigInt(seconds) * SECOND + micros;
  return minus ? -size : size;
}

/** Splits a timestamp at its first space. */
export function splitTimestamp(text: string): [date: string, time: string | undefined] {
  const space = text.indexOf(" ");
  return space < 0 ? [text, undefined] : [text.slice(0, space), text.slice(space).trim()];
}

/** Reads a value in the US order. */
export function parseMoment(kind: TemporalKind, input: string): bigint | undefined {
  const text = input.trim();
  if (kind === "date") return parseDate(text);
  if (kind === "time") return parseTime(text);
  const [date, time = "0"] = splitTimestamp(text);
  const day = parseDate(date);
  const clock = parseTime(time);
  return day === undefined || clock === undefined || clock < 0n || clock >= DAY ? undefined : day + clock;
}

function pad(value: number | bigint, width = 2): string {
  return String(value).padStart(width, "0");
}

export function formatMoment(kind: TemporalKind, moment: bigint, iso = false): string {
  if (kind === "timestamp") {
    return `${formatMoment("date", moment, iso)}${iso ? "T" : " "}${formatMoment("time", moment % DAY)}`;
  }
  if (kind === "date") {
    const [year, month, day] = calendarDay(moment);
    return iso ? `${pad(year, 4)}-${pad(month)}-${pad(day)}` : `${pad(month)}/${pad(day)}/${pad(year, 4)}`;
  }
  if (moment < 0n) return `-${formatMoment("time", -moment)}`;
  const fraction = `.${pad(moment % SECOND, 6)}`.replace(/\.?0*$/, "");
  return `${pad(moment / HOUR)}:${pad((moment / MINUTE) % 60n)}:${pad((moment / SECOND) % 60n)}${fraction}`;
}

/** Text that sorts as the moments do. */
export function momentKey(moment: bigint): string {
  return String(moment + 5n * 10n ** 19n);
}

export function isTemporal(kind: string): kind is TemporalKind {
  return kind === "date" || kind === "time" || kind === "timestamp";
}

import { refuse } from "./refusal.js";
import {
  calendarDay,
  DAY,
  formatMoment,
  HOUR,
  MINUTE,
  momentKey,
  parseMoment,
  SECOND,
  splitTimestamp,
  startOfDay,
  type TemporalKind,
} from "./temporal.js";
import type { ValueTest } from "./text-criterion.js";

/** The keys of the first and the last value that an operand stands for. */
export type Span = readonly [first: string, last: string];

function invalid(kind: TemporalKind): never {
  return refuse(kind === "time" ? 501 : 500);
}

function daySpan(text: string): [first: bigint | undefined, lastDay: bigint | undefined] {
  const partial = /^(?:(\d{1,2})[/.-])?(\d{3,4})$/.exec(text);
  if (!partial) return [parseMoment("date", text), parseMoment("date", text)];
  const year = Number(partial[2]);
  const lastDays = [31, 30, 29, 28].map((day) => startOfDay(year, Number(partial[1] ?? 12), day));
  return [startOfDay(year, Number(partial[1] ?? 1), 1), lastDays.find((day) => day !== undefined)];
}

function today(): string {
  const now = new Date();
  return formatMoment("date", startOfDay(now.getFullYear(), now.getMonth() + 1, now.getDate()) ?? 0n);
}

/** A year, a month, a day, an hour or a minute stands for all of its moments. */
export function temporalSpan(kind: TemporalKind, operand: string): Span {
  const text = operand.replace(/^\/\//, today);
  const time = kind === "time" ? text : splitTimestamp(text)[1];
  if (time === undefined) {
    const [first, lastDay] = daySpan(text);
    if (first === undefined || lastDay === undefined) return invalid(kind);
    return [momentKey(first), momentKey(kind === "date" ? lastDay : lastDay + DAY - 1n)];
  }
  const moment = parseMoment(kind, text) ?? invalid(kind);
  const rest = ([HOUR, MINUTE][time.split(":").length - 1] ?? 1n) - 1n;
  return moment < 0n
    ? [momentKey(moment - rest), momentKey(moment)]
    : [momentKey(moment), momentKey(moment + rest)];
}

/** A date or time with a star or a range such as `{1..3}` in place of some of its parts. */
export function temporalPatternTest(kind: TemporalKind, text: string): ValueTest {
  const [date, time] = kind === "time" ? [undefined, text] : splitTimestamp(text);
  const dateParts = date?.split("/") ?? ["*", "*", "*"];
  if (dateParts.length === 2) dateParts.splice(1, 0, "*");
  const timeParts = time?.split(":") ?? [];
  if (dateParts.length !== 3 || timeParts.length > (kind === "date" ? 0 : 3)) invalid(kind);

  const ranges = [...dateParts, ...timeParts].map((part): [number, number] => {
    if (part === "*") return [-Infinity, Infinity];
    const [, only, from, to] = /^(?:(\d+)|\{(\d+)(?:\.{2,3}|…)(\d+)\})$/.exec(part) ?? invalid(kind);
    return [Number(only ?? from), Number(only ?? to)];
  });
  return {
    accepts(value) {
      const moment = parseMoment(kind, value);
      if (moment === undefined) return false;
      const [year, month, day] = calendarDay(moment);
      const clock = kind === "time" ? moment : moment % DAY;
      const parts = [month, day, year, clock / HOUR, (clock / MINUTE) % 60n, (clock / SECOND) % 60n];
      return ranges.every(([from, to], at) => Number(parts[at]) >= from && Number(parts[at]) <= to);
    },
  };
}

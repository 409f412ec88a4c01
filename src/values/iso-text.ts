// ISO 8601, for JSON and `default` attributes. luxon's own parsers accept partial forms and drop digits.
import { dayStart, isFinerThanMillis, parseTime } from "./calendar-text.js";
import { expected } from "./define-type.js";
import { InvalidValue } from "./field-type.js";

const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;
const TIME = /^-?\d{2,9}:[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?$/;
const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)T((?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?)(Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/;
const DURATION =
  /^(-?)P(?!$)(?:(-?\d{1,9})D)?(?:T(?!$)(?:(-?\d{1,9})H)?(?:(-?\d{1,9})M)?(?:(-?\d{1,9}(?:\.\d{1,9})?)S)?)?$/;

export function parseIsoDate(text: unknown): number {
  const [, year, month, day] = match(text, DATE, 'a date such as "2031-05-06"');
  return dayStart(Number(year), Number(month), Number(day));
}

export function parseIsoTime(text: unknown): number {
  return parseTime(match(text, TIME, 'a time such as "07:08:09"')[0]);
}

/** Gives the time as written, and its offset where it has one, both in milliseconds. */
export function parseIsoDateTime(text: unknown): { wallTime: number; offset: number | undefined } {
  const [, date, time, offset] = match(text, DATE_TIME, 'a date and time such as "2031-05-06T07:08:09Z"');
  return {
    wallTime: parseIsoDate(date) + parseIsoTime(time),
    offset: offset === undefined ? undefined : offset === "Z" ? 0 : parseTime(offset.replace("+", "")),
  };
}

export function parseIsoDuration(text: unknown): number {
  const [, sign, days = 0, hours = 0, minutes = 0, seconds = 0] = match(
    text,
    DURATION,
    'a duration in days, hours, minutes and seconds such as "PT26H30M"',
  );
  const wholeMinutes = (Number(days) * 24 + Number(hours)) * 60 + Number(minutes);
  const millis = wholeMinutes * 60_000 + Math.round(Number(seconds) * 1000);
  return sign ? 0 - millis : millis;
}

function match(text: unknown, form: RegExp, example: string): RegExpExecArray {
  if (typeof text !== "string") throw expected(example, text);
  const found = form.exec(text);
  if (!found) throw new InvalidValue(`Expected ${example}.`);
  if (isFinerThanMillis(text)) throw finerThanMillis();
  return found;
}

export function finerThanMillis(): InvalidValue {
  return new InvalidValue("Times are kept to the millisecond. Round the value first.");
}

import { DateTime } from "luxon";
import { ZONE } from "./workload.js";

const WORDS = "alder birch cedar damson elm fir gorse hazel ivy juniper larch maple oak pine rowan".split(
  " ",
);
const DAY = 86_400_000;

export function seededRandom(seed) {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** Seeded rows as FileMaker's text: dates over 56 years, timestamps over 10, and prices with two places. */
export function makeRows(count) {
  const random = seededRandom(1);
  const word = () => WORDS[random(WORDS.length)];
  const money = (most) => `${1 + random(most)}.${String(random(100)).padStart(2, "0")}`;
  const moment = (year, years, zone) =>
    DateTime.fromMillis(Date.UTC(year) + random(years * 365) * DAY + random(86_400) * 1000, { zone });
  return Array.from({ length: count }, () => ({
    name: `${word()} ${word()}`,
    email: `${word()}${random(1000)}@example.test`,
    city: word(),
    status: word(),
    note: Array.from({ length: 2 + random(4) }, word).join(" "),
    quantity: String(random(500)),
    price: money(999),
    balance: money(99_999),
    active: String(random(2)),
    born: moment(1970, 56, "utc").toFormat("MM/dd/yyyy"),
    updated: moment(2016, 10, ZONE).toFormat("MM/dd/yyyy HH:mm:ss"),
  }));
}

/** The same rows with 20 digits in `balance`. */
export function withLongNumbers(rows) {
  const random = seededRandom(2);
  const digits = () => String(1e9 + random(8e9));
  return rows.map((row) => ({ ...row, balance: digits() + digits() }));
}

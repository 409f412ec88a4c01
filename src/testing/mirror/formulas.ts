import { randomBytes, randomUUID } from "node:crypto";
import type { Stamp } from "../../design/model.js";
import { repetitionName } from "../engine/names.js";
import type { Table } from "../engine/table.js";
import type { Formula } from "../options.js";

/** Text in quotes, an ampersand, a comment, or a run of anything else. */
const TOKENS = /"(?:[^"\\]|\\.)*"|&|\/\/.*|\/\*[\s\S]*?\*\/|(?:[^"&/]|\/(?![/*]))+|["/]/gy;

/** The day and the time of day in UTC, as FileMaker spells them. */
function now(): [date: string, time: string] {
  const [year, month, day, time = ""] = new Date().toISOString().split(/[-T.]/);
  return [`${month}/${day}/${year}`, time];
}

export const STAMPS: Readonly<Record<Stamp, Formula>> = {
  date: () => now()[0],
  time: () => now()[1],
  timestamp: () => now().join(" "),
  name: (_, { account }) => account,
  account: (_, { account }) => account,
};

export const uuid: Formula = () => randomUUID().toUpperCase();

/** A random number of 192 bits, as `Get ( UUIDNumber )` gives. */
export const uuidNumber: Formula = () => BigInt(`0x${randomBytes(24).toString("hex")}`);

const GET = new Map<string, Formula>([
  ["uuid", uuid],
  ["uuidnumber", uuidNumber],
  ["recordid", (_, { recordId }) => recordId],
  ["accountname", STAMPS.account],
  ["currentdate", STAMPS.date],
  ["currenttime", STAMPS.time],
  ["currenttimestamp", STAMPS.timestamp],
  ["currenthosttimestamp", STAMPS.timestamp],
]);

function constantOf(term: string): string | number | undefined {
  if (/^"(?:[^"\\]|\\.)*"$/s.test(term)) {
    return term.slice(1, -1).replace(/\\(.)|¶/gs, (_, escaped: string | undefined) => escaped ?? "\r");
  }
  if (/^-?\d+$/.test(term)) return term;
  if (/^-?\d{0,7}\.\d{1,7}$/.test(term)) return Number(term);
  return new Map([
    ["¶", "\r"],
    ["true", "1"],
    ["false", "0"],
  ]).get(term.toLowerCase());
}

function termOf(term: string, table: Table): Formula | undefined {
  const constant = constantOf(term);
  if (constant !== undefined) return () => constant;
  const field = table.fields.get(term);
  if (!field) return GET.get(/^get\s*\(\s*(\w+)\s*\)$/i.exec(term)?.[1]?.toLowerCase() ?? "");
  if (field.kind === "container") return undefined;
  return (record, { repetition }) => record[repetitionName(field.name, field.repetitions, repetition)];
}

/**
 * The function for a formula that only joins constants, fields of its own table and some `Get` functions with `&`.
 * That covers what match fields are usually calculated from. Any other formula has none.
 */
export function compileFormula(text: string, table: Table): Formula | undefined {
  const terms = [""];
  for (const token of text.match(TOKENS) ?? []) {
    if (token === "&") terms.push("");
    else if (!/^\/[/*]/.test(token)) terms[terms.length - 1] += token;
  }
  const parts = terms.flatMap((term) => termOf(term.trim(), table) ?? []);
  if (parts.length < terms.length) return undefined;
  return parts.length === 1 ? parts[0] : (...args) => parts.map((part) => part(...args)).join("");
}

import { XmlClient } from "fm-entities";

export const PROLOG =
  '<?xml version ="1.0" encoding="UTF-8" standalone="no" ?>' +
  '<!DOCTYPE fmresultset PUBLIC "-//FMI//DTD fmresultset//EN" "http://fm.invalid/fmi/xml/fmresultset.dtd">';

/** `<field>`s from raw XML text by name. An array gives repetitions. */
export const fields = (values) =>
  Object.entries(values)
    .map(([name, value]) => {
      const data = [value].flat().map((text) => `<data>${text}</data>`);
      return `<field name="${name}">${data.join("")}</field>`;
    })
    .join("");

export const record = (id, values = {}, { modId = 0, inner = "" } = {}) =>
  `<record mod-id="${modId}" record-id="${id}">${fields(values)}${inner}</record>`;

export const relatedSet = (table, rows, count = rows.length) =>
  `<relatedset count="${count}" table="${table}">${rows.join("")}</relatedset>`;

export const definition = (name, { result = "text", repeat = 1 } = {}) =>
  `<field-definition auto-enter="no" global="no" max-repeat="${repeat}" name="${name}" not-empty="no" ` +
  `result="${result}" type="normal"></field-definition>`;

export const resultSet = (
  records = [],
  { code = 0, metadata = "", count = records.length, dateFormat = "MM/dd/yyyy" } = {},
) =>
  `${PROLOG}<fmresultset xmlns="http://www.filemaker.com/xml/fmresultset" version="1.0">` +
  `<error code="${code}"></error>` +
  `<datasource database="Shop" date-format="${dateFormat}" layout="Items" table="Item" time-format="HH:mm:ss" ` +
  `timestamp-format="MM/dd/yyyy HH:mm:ss" total-count="9"></datasource><metadata>${metadata}</metadata>` +
  `<resultset count="${count}" fetch-size="${records.length}">${records.join("")}</resultset></fmresultset>`;

export const errorReply = (code) => resultSet([], { code });

/** A client that gets these replies in turn: XML text, a `Response`, or an `Error` for a lost connection. */
export function answering(replies, options = {}) {
  const queue = [...replies];
  const requests = [];
  const client = new XmlClient({
    url: "https://fm.invalid",
    database: "Shop",
    username: "service",
    password: "secret",
    retries: 0,
    fetch: async (url, { method, headers, body }) => {
      requests.push({ url, method, headers, body, query: Object.fromEntries(new URLSearchParams(body)) });
      const reply = queue.shift() ?? new Error("More requests than replies");
      if (reply instanceof Error) throw reply;
      return typeof reply === "string" ? new Response(reply) : reply;
    },
    ...options,
  });
  return { client, requests };
}

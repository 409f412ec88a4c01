// Times saves against the test server, at 20 ms a request.
import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import * as current from "fm-entities";
import { createTestServer } from "fm-entities/testing";
import { BASELINE, median } from "./measure.js";
import { entityFile, fieldElement } from "./workload.js";

const LATENCY_MS = 20;
const ID = '<field name="id" property="id" type="integer" read-only="true"/>';
const FILES = [
  entityFile("Invoice", [
    ID,
    '<one-to-many property="lines" target-entity="Line" target-table="Lines" target-field-name="id" cascade="save orphans"/>',
  ]),
  entityFile("Line", [
    ID,
    fieldElement("quantity", "integer"),
    `<many-to-one property="invoice" name="invoiceId" target-entity="Invoice" target-table="Invoices"
      target-field-name="id" target-property-name="id"/>`,
  ]),
];
const metadataOf = (library) => library.createMetadata(FILES.map((file) => library.parseEntity(file)));
const lines = (count, values) => Array.from({ length: count }, (_, quantity) => ({ quantity, ...values }));

/** A release without `commit` saves in a loop. */
async function saveAll(mapper, verb, save) {
  if (mapper.commit) return mapper.commit({ save });
  for (const entity of save) await mapper.repository("Line")[verb](entity);
}

/** Each case prepares, and gives the call to time. */
const CASES = {
  "insert an invoice with 50 lines": {
    stored: 50,
    prepare: (mapper) => () => mapper.repository("Invoice").insert({ lines: lines(50) }),
  },
  "the same, atomic": {
    stored: 50,
    prepare: (mapper) =>
      mapper.commit && (() => mapper.repository("Invoice").insert({ lines: lines(50) }, { atomic: true })),
  },
  "insert 1,000 records": {
    stored: 1000,
    prepare(mapper) {
      const save = lines(1000).map((values) => mapper.repository("Line").create(values));
      return () => saveAll(mapper, "insert", save);
    },
  },
  "update 200 records": {
    seeded: 200,
    stored: 200,
    async prepare(mapper) {
      const save = await mapper.repository("Line").findAll();
      for (const line of save) line.quantity++;
      return () => saveAll(mapper, "update", save);
    },
  },
  "delete an invoice and its 50 lines": {
    seeded: 50,
    stored: 0,
    async prepare(mapper) {
      const invoice = await mapper.repository("Invoice").find(1);
      return () => mapper.repository("Invoice").delete(invoice);
    },
  },
};

async function timeCase(library, protocol, { prepare, seeded = 0, stored }) {
  const layouts = { Invoices: { portals: { Lines: { fields: { quantity: {} } } } } };
  const server = createTestServer({ metadata: metadataOf(current), layouts });
  server.seed("Invoices", [{}]);
  server.seed("Lines", lines(seeded, { invoiceId: 1 }));
  const Client = library[{ "Data API": "DataApiClient", XML: "XmlClient", OData: "ODataClient" }[protocol]];
  if (!Client) return "-";
  const fetch = (url, init) => setTimeout(LATENCY_MS).then(() => server.fetch(url, init));
  const client = new Client({
    url: "https://fm.test",
    database: "Test",
    username: "test",
    password: "test",
    fetch,
  });
  const mapper = library.createMapper({ metadata: metadataOf(library), client });
  // Logs in, and fills the caches of metadata.
  for (const name of ["Invoice", "Line"]) await mapper.repository(name).find(1);
  const save = await prepare(mapper);
  if (!save) return "-";
  const [before, start] = [server.requests.length, performance.now()];
  const refusal = await save().then(
    () => undefined,
    (error) => (error.code === "not-atomic" ? "refused" : Promise.reject(error)),
  );
  const ms = performance.now() - start;
  if (refusal) return refusal;
  assert.equal(server.records("Lines").length, stored);
  return `${server.requests.length - before} in ${(ms / 1000).toFixed(2)} s`;
}

/** The mapper's CPU time to remove every line and save, over a client that costs only what it returns. */
async function removalCpu(library, count) {
  const ids = new Set(lines(count).map(({ quantity }) => quantity + 1));
  const rows = (table, all) =>
    Array.from(all, (id) => ({ recordId: id, modId: 0, fields: { [`${table}::id`]: id } }));
  const record = (layout, id) => ({
    recordId: id,
    modId: 0,
    fields: { id, quantity: 1, invoiceId: 1 },
    portals: [layout === "Lines" ? rows("Invoices", [1]) : rows("Lines", ids)],
  });
  const client = {
    get: async (layout, id) => record(layout, id),
    async find(layout, { requests }) {
      const records = requests.map(({ conditions }) => record(layout, Number(conditions[0].value)));
      return { records, foundCount: records.length };
    },
    delete: async (_, id) => void ids.delete(id),
  };
  const invoices = library.createMapper({ metadata: metadataOf(library), client }).repository("Invoice");
  const invoice = await invoices.find(1);
  const members = await invoice.lines;
  globalThis.gc();
  const start = process.cpuUsage();
  for (const member of members) invoice.lines.remove(member);
  await invoices.update(invoice);
  const { user, system } = process.cpuUsage(start);
  assert.equal(ids.size, 0);
  return (user + system) / 1000;
}

export async function saving() {
  const baseline = BASELINE && (await import(BASELINE));
  const columns = [
    ...(baseline ? [["baseline, Data API", baseline, "Data API"]] : []),
    ...["Data API", "XML", "OData"].map((protocol) => [protocol, current, protocol]),
  ];
  for (const [name, each] of Object.entries(CASES)) {
    console.log(`  ${name}`);
    for (const [label, library, protocol] of columns)
      console.log(`    ${(await timeCase(library, protocol, each)).padStart(18)}  ${label}`);
  }
  console.log("  remove every member and save");
  for (const [label, library] of columns.slice(0, -2)) {
    const [small, large] = [[], []];
    await removalCpu(library, 1000);
    for (let round = 0; round < 5; round++) {
      small.push(await removalCpu(library, 1000));
      large.push(await removalCpu(library, 10_000));
    }
    const [a, b] = [median(small), median(large)];
    console.log(
      `    1,000: ${a.toFixed(0)} ms of CPU; 10,000: ${b.toFixed(0)} ms; ${(b / a).toFixed(1)} x  ${label}`,
    );
  }
}

// A user's Jest suite. Jest gives it globals of its own, so that Node's errors, buffers and dates are not
// `instanceof` the Error, Uint8Array and Date that the package sees.
import { randomBytes } from "node:crypto";
import { stat } from "node:fs/promises";
import { describe, expect, it } from "@jest/globals";
import {
  Authenticator,
  ConflictError,
  type Container,
  createMapper,
  createMetadata,
  DataApiClient,
  DateTime,
  Decimal,
  loadMetadata,
  parseEntity,
  TransportError,
} from "fm-entities";
import { clientContract, createTestServer } from "fm-entities/testing";
import { type Entities, metadata } from "./entities";

type Scan = { seen: DateTime; file: Container };

const layouts = { Scratch: { fields: { Name: "text", Amount: "number", File: "container" } } } as const;

describe.each(["data-api", "xml", "odata"] as const)("over %s", (protocol) => {
  it("saves, reads and detects a conflict", async () => {
    const client = createTestServer({ metadata }).client({ protocol });
    const payments = createMapper<Entities>({ metadata, client }).repository("Payment");
    const saved = payments.create({ amount: new Decimal("1.5"), day: DateTime.utc(2031, 5, 6) });
    await payments.insert(saved);
    const [read] = await payments.findAll();
    expect(read).toEqual(saved);
    expect(read.amount).toBeInstanceOf(Decimal);
    expect(read.day).toBeInstanceOf(DateTime);
    expect(payments.serialize(read)).toStrictEqual({
      recordId: 1,
      amount: "1.5",
      day: "2031-05-06",
      took: null,
    });
    read.amount = new Decimal(2);
    saved.amount = new Decimal(3);
    await payments.update(read);
    await expect(payments.update(saved)).rejects.toBeInstanceOf(ConflictError);
  });

  it("passes the client contract", async () => {
    const server = createTestServer({ layouts });
    const checks = clientContract({
      createClient: () => server.client({ protocol }),
      layout: "Scratch",
      textField: "Name",
      numberField: "Amount",
      container: { field: "File" },
    }).filter(({ skipped }) => !skipped);
    expect(checks.length).toBeGreaterThan(20);
    for (const { run } of checks) await run();
  }, 60_000);
});

it("reads entity files", async () => {
  const read = await loadMetadata("entities");
  const payments = createMapper({ metadata: read, client: createTestServer({ metadata: read }).client() });
  expect(await payments.repository("Payment").count()).toBe(0);
  await expect(loadMetadata("nowhere")).rejects.toMatchObject({ code: "metadata-not-found" });
});

it("takes the buffers and dates that Node's modules give", async () => {
  const { mtime } = await stat("entities");
  const definition = `<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Scan" layout="Scans">
    <field name="Seen" property="seen" type="date-time"/>
    <field name="File" property="file" type="stream"/>
  </entity>`;
  const metadata = createMetadata([parseEntity(Buffer.from(definition))]);
  const client = createTestServer({ metadata }).client();
  const scans = createMapper<{ Scan: Scan }>({ metadata, client, timeZone: "UTC" }).repository("Scan");
  const scan = scans.create({ seen: mtime });
  await scans.insert(scan);
  const data = randomBytes(8);
  await scans.upload(scan, "file", { name: "scan.bin", data });
  const [stored] = await scans.findAll();
  expect(stored.seen.toUnixInteger()).toBe(Math.floor(mtime.getTime() / 1000));
  expect(Buffer.from(await stored.file.bytes())).toEqual(data);

  const authenticator = new Authenticator({ client, keys: [randomBytes(32)] });
  const sealed = authenticator.seal(await authenticator.authenticate("test", "test"), { maxAgeMs: 60_000 });
  expect(authenticator.unseal(sealed).username).toBe("test");
});

it("speaks HTTP, and knows that a write to a stopped server was not sent", async () => {
  const { url, close } = await createTestServer({ metadata }).listen();
  const client = new DataApiClient({
    url,
    database: "Test",
    username: "test",
    password: "test",
    retryDelayMs: 0,
  });
  expect(await client.create("Payments", { Amount: "1" })).toMatchObject({ recordId: 1 });
  await close();
  // The first call may meet the old connection as it closes.
  await expect(client.get("Payments", 1)).rejects.toBeInstanceOf(TransportError);
  await expect(client.create("Payments", { Amount: "2" })).rejects.toMatchObject({ outcome: "not-sent" });
});

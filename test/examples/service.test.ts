import { once } from "node:events";
import { createMapper } from "fm-entities";
import { afterEach, beforeEach, expect, it } from "vitest";
import { metadata, sampleServer } from "../../docs/examples/invoicing/sample-server.js";
import { invoiceService } from "../../docs/examples/service/service.js";

let fileMaker;
let service;

beforeEach(async () => {
  fileMaker = await sampleServer();
  service = invoiceService(createMapper({ metadata, client: fileMaker.client() })).listen(0, "127.0.0.1");
  await once(service, "listening");
});
afterEach(() => service.close());

async function call(path, init) {
  const response = await fetch(`http://127.0.0.1:${service.address().port}${path}`, init);
  return { status: response.status, version: response.headers.get("etag"), body: await response.json() };
}
const edit = (version, body) =>
  call("/invoices/1", { method: "PATCH", headers: version ? { "if-match": version } : {}, body });

it("lists invoices, taking the filter as text", async () => {
  const { body } = await call("/invoices");
  expect([body.totalCount, body.items.map(({ id }) => id)]).toEqual([3, [3, 1, 2]]);
  expect((await call("/invoices?status=paid")).body.items).toMatchObject([{ total: "4.1", customer: 1 }]);
  expect((await call("/invoices?status=*")).body).toEqual({ totalCount: 0, items: [] });
  expect((await call("/invoices?page=x")).status).toBe(400);
});

it("shows an invoice with its version", async () => {
  expect(await call("/invoices/2")).toMatchObject({
    version: '"0"',
    body: { due: "2031-01-31", customer: { name: "Café *Star*" }, lines: [{ product: { name: "Toner" } }] },
  });
  expect((await call("/invoices/9")).status).toBe(404);
});

it("edits only the version that was shown", async () => {
  const { version } = await call("/invoices/1");
  expect(await edit(version, '{"status":"paid"}')).toMatchObject({ status: 200, version: '"1"' });
  expect((await edit(version, '{"status":"void"}')).status).toBe(412);
  expect((await edit(undefined, '{"status":"void"}')).status).toBe(428);
  expect(fileMaker.records("Invoices")[0].Status).toBe("paid");
});

it("refuses a bad body", async () => {
  const { status, body } = await edit('"0"', '{"id":9,"total":"lots","status":"void"}');
  expect([status, body.issues.map(({ property }) => property)]).toEqual([422, ["id", "total"]]);
  expect((await edit('"0"', "{")).status).toBe(400);
  expect((await edit('"0"', " ".repeat(100_000))).status).toBe(413);
  expect(fileMaker.records("Invoices")[0].Status).toBe("open");
});

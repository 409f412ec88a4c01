import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const EXAMPLE = "docs/examples/invoicing";
const tsx = (...args) =>
  promisify(execFile)(process.execPath, [
    "node_modules/tsx/dist/cli.mjs",
    "--tsconfig",
    "docs/examples/tsconfig.json",
    ...args,
  ]);

it("prints what it read, wrote and requested", async () => {
  const { stdout } = await tsx(`${EXAMPLE}/main.ts`);
  expect(stdout).toContain("Invoice 1 of Harbour Books, Leith: approved");
  expect(stdout).toContain(
    '> PATCH /layouts/Invoices/records/1 {"fieldData":{"Status":"approved"},"modId":"0"}',
  );
  expect(stdout).toContain("Harbour Books, ledger 123456789012345678901234567890");
  expect(stdout).toContain("due 2031-01-15: 10 x Paper, 2 x Toner = 200.9 #rush");
  expect(stdout).toContain('{"fieldData":{"Quantity":"3","Invoice ID":"4","Product ID":"1"}}');
  expect(stdout).toMatch(/ConflictError: .*\nTheir edit stands: paid/);
});

it("has current generated types", async () => {
  const checking = tsx(
    "src/cli/main.ts",
    "generate",
    `${EXAMPLE}/entities`,
    "--out",
    `${EXAMPLE}/entities.ts`,
    "--check",
  );
  await expect(checking).resolves.toMatchObject({ stderr: "" });
});

import { describe, expect, it } from "vitest";
import { clinic, FULL_SCRATCH, isWrite, PROTOCOLS, SCRATCH } from "../cli/doctor/clinic.js";

describe.each(PROTOCOLS)("doctor --scratch over %s", (protocol) => {
  it.each([".", ","])(
    "tries everything on the manual's tables, and leaves them empty (12%s5)",
    async (decimalSeparator) => {
      const { server, doctor } = clinic({ ...FULL_SCRATCH, isEmpty: true, decimalSeparator });
      const { exitCode, failed, ids, check } = await doctor(protocol, SCRATCH);
      expect([failed, exitCode]).toEqual([[], 0]);
      const beyondXml = protocol === "xml" ? ["find-line-breaks", "atomic-rollback"] : [];
      expect(ids("not-tried")).toEqual(["drift", ...beyondXml, "contract-rest"]);
      expect(check("contract").detail).toMatch(/^[3-9]\d checks passed/);
      expect(check("contract-rest").detail).not.toMatch(/portal|uniqueField/);
      expect([server.records("Scratch"), server.records("ScratchRows"), server.sessionCount]).toEqual([
        [],
        [],
        0,
      ]);
      const written = server.requests.filter(isWrite).flatMap(({ layout }) => layout ?? []);
      expect(new Set(written)).toEqual(new Set(["Scratch", "ScratchRows"]));
    },
  );
});

it.each([
  "no-rowid-in-orderby",
  "no-rowid-in-expand",
  "no-fractions-in-filter",
  "no-count-in-batch",
  "no-location-in-batch",
  "nested-changeset-error",
  "small-pages",
])("finds no fault with an OData server that has %s, since the client adapts", async (quirk) => {
  const { server, doctor } = clinic({ ...FULL_SCRATCH, quirks: [quirk] });
  expect((await doctor("odata", SCRATCH)).checks.filter(({ status }) => status === "failed")).toEqual([]);
  expect([server.records("Scratch"), server.records("ScratchRows")]).toEqual([[], []]);
});

import fc from "fast-check";
import { loadDesign } from "fm-entities/testing";
import { expect, it } from "vitest";
import { draftFromExport } from "../../src/design/draft/from-export.js";
import { findDrift } from "../../src/design/drift/check.js";
import { exportSource } from "../../src/design/drift/sources.js";
import { Graph } from "../../src/design/graph.js";
import { metadataOf } from "../cli/workspace.js";
import { designReport, exportFile } from "../design/exports.js";

const TABLES = ["Orders", "Order Lines", "Then", "顧客"];
const FIELDS = ["ID", "uuid", "OrderID", "ForeignKey", "Name", "orders"];
const OCCURRENCES = [...TABLES, "a_ORDERS", "b.Lines", "c"];

const often = (arbitrary) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, { arbitrary, weight: 1 });
const sometimes = often(fc.constant(true));
const field = fc.record({
  type: fc.constantFrom("Text", "Text", "Number", "Number", "Date", "Binary"),
  key: sometimes,
  unique: sometimes,
  notEmpty: sometimes,
  prohibited: sometimes,
  global: often(fc.boolean()),
  formula: often(fc.constantFrom("1", 'Other & "¶"')),
  repetitions: often(fc.constantFrom(1, 3)),
  memberOf: often(fc.constantFrom("Flag", "Words", "Numbers")),
  strict: fc.boolean(),
});
const [name, occurrence] = [fc.constantFrom(...FIELDS), fc.constantFrom(...OCCURRENCES)];
const sort = often(
  fc.array(
    fc.oneof(
      name,
      name.map((text) => `-${text}`),
    ),
    { maxLength: 2 },
  ),
);
const placed = fc.tuple(
  fc.oneof(
    { arbitrary: name, weight: 6 },
    fc.tuple(occurrence, name).map((parts) => parts.join("::")),
  ),
  often(fc.constantFrom("checkboxes", "radio", "drop-down", "concealed")),
  fc.constantFrom("Flag", "Words", "Numbers"),
);
const fields = fc.array(placed, { maxLength: 12, size: "max" });
const portal = fc.record({
  on: occurrence,
  name: often(fc.constantFrom("p", "q")),
  fields,
  sort,
  filter: often(fc.constant("1")),
});
const link = fc.record({
  to: fc.nat(),
  left: name,
  right: name,
  operator: fc.constantFrom("=", "=", "=", "=", "<", "x"),
  create: fc.boolean(),
  sort,
});
const recordOf = (keys, value) => fc.record(Object.fromEntries(keys.map((key) => [key, value])));

const design = fc.record({
  tables: recordOf(TABLES, recordOf(FIELDS, field)),
  occurrences: recordOf(OCCURRENCES.slice(TABLES.length), fc.constantFrom(...TABLES)),
  // Each occurrence is joined to an earlier one, since FileMaker allows no circle.
  relationships: fc
    .array(link, { minLength: 4, maxLength: OCCURRENCES.length - 1 })
    .map((links) =>
      links.map(({ to, left, operator, right, ...options }, at) => [
        `${OCCURRENCES[to % (at + 1)]}::${left} ${operator} ${OCCURRENCES[at + 1]}::${right}`,
        options,
      ]),
    ),
  layouts: recordOf(
    ["A", "B", "C", "D"],
    fc.record({ on: occurrence, fields, portals: fc.array(portal, { maxLength: 3 }) }),
  ),
  lists: fc.constant({ Flag: ["Yes", "No"], Words: ["a", " b "], Numbers: ["1", "2"] }),
});

it("drafts entities that load and fit, from any design", { timeout: 600_000 }, async () => {
  let relations = 0;
  const property = fc.asyncProperty(
    design,
    fc.constantFrom([], ["A", "B", "C"]),
    sometimes,
    async (given, names, odata) => {
      const loaded = await loadDesign(await exportFile(designReport(given)));
      const { files } = draftFromExport(loaded, odata ? [] : names, odata === true);
      const metadata = metadataOf(Object.fromEntries(files.map(({ fileName, xml }) => [fileName, xml])));
      expect((await findDrift(metadata, exportSource(loaded, odata === true), {})).issues).toEqual([]);
      const all = metadata.entities.flatMap((entity) => entity.relations);
      expect(
        all.filter(
          ({ cascade, keepOnDelete, target }) =>
            cascade.delete || (cascade.orphans && (target.table !== "" || !keepOnDelete)),
        ),
      ).toEqual([]);
      const graph = new Graph(loaded);
      for (const { owner, targetTable, inverse } of all.filter(
        ({ targetTable, inverse }) => targetTable && inverse,
      )) {
        const predicates = graph.path(owner.table, targetTable).flatMap((hop) => hop.predicates);
        expect(predicates).toEqual([
          { left: inverse.targetFieldName, operator: "=", right: inverse.foreignKey },
        ]);
      }
      relations += all.length;
    },
  );
  await fc.assert(property, { seed: 11, numRuns: 600, endOnFailure: true });
  expect(relations).toBeGreaterThan(600);
});

import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { loadMetadata } from "fm-entities";
import { loadDesign } from "fm-entities/testing";
import { expect, it } from "vitest";
import { fmEntities, folderOf } from "../cli/workspace.js";
import { CLUB, designReport, exportFile } from "../design/exports.js";
import { DESIGNS, exportOf, FOLDERS } from "../design/real-designs.js";
import { tryRelation } from "../design/trying-relations.js";
import { compile } from "../types/compiler.js";

/** @returns How many relations were written. */
async function fromExportToEdits(path) {
  const out = await folderOf();
  const types = join(await folderOf(), "entities.ts");
  for (const args of [
    ["introspect", "--from", path, "--out", out],
    ["generate", out, "--out", types],
    ["check", out, "--from", path],
  ]) {
    expect(await fmEntities(args)).toMatchObject({ exitCode: 0 });
  }
  expect(compile({ "entities.ts": await readFile(types, "utf8") }).errors).toEqual([]);

  const [metadata, design] = [await loadMetadata(out), await loadDesign(path)];
  const relations = metadata.entities.flatMap((entity) => entity.relations);
  for (const protocol of ["data-api", "xml", "odata"]) {
    // OData cannot add a row to a portal, and takes every comparison of a relationship for equality.
    for (const relation of relations.filter(({ targetTable }) => protocol !== "odata" || !targetTable)) {
      await tryRelation(relation, metadata, design, protocol).catch((cause) => {
        throw new Error(`${relation.owner.name}.${relation.property} fails over ${protocol}.`, { cause });
      });
    }
  }
  return relations.length;
}

it("leads from an export to types, and to relations that load and can be edited", async () => {
  expect(await fromExportToEdits(await exportFile(designReport(CLUB)))).toBe(7);
});

/** The relationships of alexandria are all cartesian or on globals, and no portal shows them. */
const RELATIONS = { "admin-api-tool": 17, alexandria: 0, movies: 2, ooe: 3 };

it.skipIf(!DESIGNS).each(FOLDERS)("does so for the real design %s", async (folder) => {
  expect(await fromExportToEdits(exportOf(folder))).toEqual(RELATIONS[folder] ?? expect.any(Number));
});

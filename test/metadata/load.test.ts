import { mkdirSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { loadMetadata, MetadataError, UsageError } from "fm-entities";
import { expect, it, onTestFinished } from "vitest";
import { describeIssues, document, field, relation } from "./documents.js";

function folderOf(files: Record<string, string | Uint8Array>) {
  const folder = mkdtempSync(join(tmpdir(), "entity files #"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const namesIn = async (locations: Parameters<typeof loadMetadata>[0]) =>
  (await loadMetadata(locations)).entities.map(({ name }) => name);

const faultsIn = async (folder: string) =>
  (await loadMetadata(folder).then(() => [], describeIssues)).map((fault) => fault.replace(folder + sep, ""));

it("reads a folder's entity files, and ignores litter and subfolders", async () => {
  const litter = [
    ".DS_Store",
    "._A.xml",
    ".#A.xml",
    "#A.xml#",
    "A.xml~",
    "~$A.xml",
    "A.xml.bak",
    "Thumbs.db",
  ];
  const folder = folderOf({
    ...Object.fromEntries([...litter, "old/A.xml", "folder.xml/A.xml"].map((name) => [name, "\0litter"])),
    "A.xml": document("A"),
    "B.XML": Buffer.from(`\uFEFF${document("B")}`, "utf16le"),
  });
  const { entities } = await loadMetadata(folder);
  expect(entities.map(({ source }) => source.file)).toEqual([join(folder, "A.xml"), join(folder, "B.XML")]);
});

it("takes files, folders and URLs, and reads a file once", async () => {
  const folder = folderOf({ "A.xml": document("A"), "more/B.xml": document("B"), "C.entity": document("C") });
  expect(await namesIn(pathToFileURL(folder))).toEqual(["A"]);
  expect(await namesIn(pathToFileURL(join(folder, "more")).href)).toEqual(["B"]);
  const list = [folder, join(folder, "more"), pathToFileURL(join(folder, "A.xml")), join(folder, "C.entity")];
  expect(await namesIn(list)).toEqual(["A", "B", "C"]);
});

it("reads more files than it opens at once", async () => {
  const names = Array.from({ length: 100 }, (_, n) => `E${100 + n}`);
  const folder = folderOf(Object.fromEntries(names.map((name) => [`${name}.xml`, document(name)])));
  expect(await namesIn(folder)).toEqual(names);
});

it("reports the faults of all files at once, but not references to a broken one", async () => {
  const targets = ["Invalid", "Shop\\CutOff", "Missing"];
  const folder = folderOf({
    "A.xml": document(
      "A",
      targets.map((target) => relation("one-to-many", target, target)),
    ),
    "B.xml": document("Invalid", [field("a", { repeatable: "yes" })]),
    "cut-off.xml": document("Shop\\CutOff").slice(0, -3),
    "huge.xml": "",
  });
  truncateSync(join(folder, "huge.xml"), 2 ** 22);
  expect(await faultsIn(folder)).toEqual([
    'A.xml:4: There is no entity "Missing".',
    expect.stringContaining('B.xml:2: repeatable="yes" is invalid'),
    expect.stringContaining("cut-off.xml:2: The file is not well-formed"),
    expect.stringContaining("huge.xml:1: The file is larger than 2 MiB"),
  ]);
});

it.each([
  ["missing", "There is no file or folder at"],
  [".", "holds no .xml file. Subfolders are not searched"],
])("says that it found nothing at %s", async (name, message) => {
  const loading = loadMetadata(join(folderOf({ "deeper/A.xml": document("A") }), name));
  await expect(loading).rejects.toThrow(MetadataError);
  await expect(loading).rejects.toThrow(message);
  await expect(loading).rejects.toMatchObject({ code: "metadata-not-found" });
});

it.each([[undefined], [[]], [""], [new URL("data:text/xml,")]])(
  "refuses the location %j",
  async (location) => {
    await expect(loadMetadata(location as never)).rejects.toThrow(UsageError);
  },
);

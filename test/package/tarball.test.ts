import { exec, execFile } from "node:child_process";
import { cp, mkdir, mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { codeBlocks } from "../support/manual.js";

const checkout = fileURLToPath(new URL("../..", import.meta.url));
const manifest = JSON.parse(await readFile(join(checkout, "package.json"), "utf8"));

const ENTITY = `<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Payment" layout="Payments">
  <record-id property="recordId"/>
  <field name="Amount" property="amount" type="decimal"/>
  <field name="Day" property="day" type="date"/>
</entity>`;

const PROGRAM = `
async function main() {
  const metadata = await loadMetadata("entities");
  const client = createTestServer({ metadata }).client();
  const payments = createMapper({ metadata, client }).repository("Payment");
  const amount = new Decimal("12345678901234567890123.45");
  await payments.insert(payments.create({ amount, day: DateTime.utc(2031, 5, 6) }));
  console.log(JSON.stringify((await payments.findBy({ amount: op.gte(amount) })).map((p) => payments.serialize(p))));
  await client.close();
}
main();`;

const PROGRAM_OUTPUT = [{ recordId: 1, amount: "12345678901234567890123.45", day: "2031-05-06" }];

let scratch;
let tarball;
let packed;
let project;

const run = async (cwd, file, ...args) => (await promisify(execFile)(file, args, { cwd })).stdout;
const node = (cwd, ...args) => run(cwd, process.execPath, ...args);

/** Installs as npm would, but without a network: the declared dependencies, and no others, are linked. */
async function install(name) {
  const folder = join(scratch, name);
  const target = join(folder, "node_modules/fm-entities");
  await mkdir(target, { recursive: true });
  await run(scratch, "tar", "-xzf", tarball, "-C", target, "--strip-components=1");
  for (const dependency of [...Object.keys(manifest.dependencies), "@types/node"]) {
    const link = join(folder, "node_modules", dependency);
    await mkdir(dirname(link), { recursive: true });
    await symlink(join(checkout, "node_modules", dependency), link, "junction");
  }
  await mkdir(join(folder, "entities"));
  await writeFile(join(folder, "entities/Payment.xml"), ENTITY);
  return folder;
}

beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), "fm-entities-package-"));
  const copy = join(scratch, "checkout");
  const generated = ["node_modules", "dist", "coverage", ".git"].map((name) => join(checkout, name));
  await cp(checkout, copy, { recursive: true, filter: (path) => !generated.includes(path) });
  await symlink(join(checkout, "node_modules"), join(copy, "node_modules"), "junction");
  const { stdout } = await promisify(exec)("npm pack --json --offline --pack-destination ..", { cwd: copy });
  const [report] = JSON.parse(stdout.slice(stdout.search(/^\[/m)));
  tarball = report.filename;
  packed = report.files.map(({ path }) => path);
  project = await install("project");
}, 300_000);

afterAll(() => rm(scratch, { recursive: true, force: true }));

describe("the packed tarball", () => {
  it("holds the build, the schema and the papers, and nothing else", () => {
    const papers = ["LICENSE", "README.md", "package.json", "schema/entity-metadata.xsd"];
    expect(packed.filter((path) => !/^dist\/.*\.(js|d\.ts)$/.test(path)).sort()).toEqual(papers);
  });

  it("runs an ES module", async () => {
    const imports = `
      import { createMapper, Decimal, loadMetadata, op } from "fm-entities";
      import { createTestServer } from "fm-entities/testing";
      import { DateTime } from "luxon";`;
    await writeFile(join(project, "program.mjs"), imports + PROGRAM);
    expect(JSON.parse(await node(project, "program.mjs"))).toEqual(PROGRAM_OUTPUT);
  });

  it("runs a CommonJS program, with that program's own copies of decimal.js and luxon", async () => {
    const imports = `
      const { createMapper, loadMetadata, op } = require("fm-entities");
      const { createTestServer } = require("fm-entities/testing");
      const Decimal = require("decimal.js");
      const { DateTime } = require("luxon");`;
    await writeFile(join(project, "program.cjs"), imports + PROGRAM);
    expect(JSON.parse(await node(project, "program.cjs"))).toEqual(PROGRAM_OUTPUT);
  });

  it.each(["mjs", "cjs"])("runs the README's example as main.%s", async (extension) => {
    const folder = await install(`readme-${extension}`);
    const [[entity], [program]] = ["xml", "ts"].map((language) => codeBlocks("README.md", language));
    const required = program.replace(/^import (\{.*\}) from (".*");$/gm, "const $1 = require($2);");
    await writeFile(join(folder, "entities/Invoice.xml"), entity);
    await writeFile(
      join(folder, `main.${extension}`),
      extension === "mjs" ? program : `(async () => {${required}})();`,
    );
    expect(await node(folder, `main.${extension}`)).toBe(
      '{"id":1,"status":"approved","total":"12345678901234567890.25"}\n',
    );
  });

  it("runs the command, whose types compile against the package's declarations", async () => {
    const command = join("node_modules/fm-entities", manifest.bin["fm-entities"]);
    expect(await readFile(join(project, command), "utf8")).toMatch(/^#!\/usr\/bin\/env node\n/);
    expect(await node(project, command, "--version")).toBe(`${manifest.version}\n`);
    await node(project, command, "generate", "entities", "--out", "entities.mts");

    const typed = `
      import { createMapper, loadMetadata } from "fm-entities";
      import { createTestServer } from "fm-entities/testing";
      import type { Entities } from "./entities.mjs";
      const metadata = await loadMetadata("entities");
      const mapper = createMapper<Entities>({ metadata, client: createTestServer({ metadata }).client() });
      const payment = await mapper.repository("Payment").find(1);
      payment?.amount?.toFixed(2);
      // @ts-expect-error
      payment?.day?.toFixed(2);`;
    await writeFile(join(project, "typed.mts"), typed);
    const tsc = join(checkout, "node_modules/typescript/bin/tsc");
    const options = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node", "typed.mts"];
    expect(await node(project, tsc, ...options).catch((error) => error.stdout)).toBe("");
  }, 180_000);

  it("exports the schema for editors", async () => {
    const path = await node(project, "-p", 'require.resolve("fm-entities/schema/entity-metadata.xsd")');
    expect(await readFile(path.trim(), "utf8")).toContain("<xs:schema");
  });

  it("loads its main entry point without the test server and the command", async () => {
    const bare = await install("bare");
    for (const folder of ["testing", "cli"]) {
      await rm(join(bare, "node_modules/fm-entities/dist", folder), { recursive: true });
    }
    expect(await node(bare, "-p", 'typeof require("fm-entities").createMapper')).toBe("function\n");
  });
});

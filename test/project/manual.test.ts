import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { cp, mkdtemp, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { parseEntity } from "fm-entities";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CHECKOUT, codeBlocks, PAGES, textOf } from "../support/manual.js";

const inCheckout = (path) => fileURLToPath(new URL(path, CHECKOUT));

/** The names that a page may use without declaring them. */
const PRELUDE = `
  import { createMapper, type FileMakerClient, type Mapper, type Repository } from "fm-entities";
  import type { Entities, Invoice } from "./entities.js";
  import { metadata, sampleServer } from "./sample-server.js";

  declare global {
    var client: FileMakerClient, mapper: Mapper<Entities>, invoices: Repository<Invoice>, invoice: Invoice;
  }
  globalThis.client = (await sampleServer()).client();
  globalThis.mapper = createMapper<Entities>({ metadata, client });
  globalThis.invoices = mapper.repository("Invoice");
  globalThis.invoice = (await invoices.find(1))!;`;

const BLOCKS = PAGES.flatMap((page) =>
  codeBlocks(page, "ts").map((code, index) => ({
    file: `${page.replace(/\W/g, "-")}-${index + 1}.ts`,
    code,
  })),
);

describe("the code in the manual", () => {
  let project;
  const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: project });

  beforeAll(async () => {
    project = await mkdtemp(join(tmpdir(), "fm-entities-manual-"));
    await cp(inCheckout("docs/examples/invoicing"), project, { recursive: true });
    await symlink(inCheckout("node_modules"), join(project, "node_modules"), "junction");
    const tsconfig = {
      extends: inCheckout("docs/examples/tsconfig.json"),
      compilerOptions: { rootDir: "/", noUnusedLocals: false },
      include: [".", inCheckout("docs/examples")],
    };
    await writeFile(join(project, "tsconfig.json"), JSON.stringify(tsconfig));
    await writeFile(join(project, "package.json"), '{ "type": "module" }');
    await writeFile(join(project, "prelude.ts"), PRELUDE);
    for (const { file, code } of BLOCKS)
      await writeFile(join(project, file), `import "./prelude.js";\n${code}`);
  });
  afterAll(() => rm(project, { recursive: true }));

  it("compiles, with the examples", async () => {
    expect(BLOCKS.length).toBeGreaterThan(10);
    const { stdout } = await node(inCheckout("node_modules/typescript/bin/tsc")).catch((error) => error);
    expect(stdout).toBe("");
  }, 180_000);

  it.each(BLOCKS)("runs: $file", async ({ file }) => {
    await expect(node("--import", "tsx", file)).resolves.toMatchObject({ stderr: "" });
  });

  it("has valid entity files", () => {
    const files = PAGES.flatMap((page) => codeBlocks(page, "xml")).filter((xml) => xml.includes("<entity"));
    expect(files.map((xml) => parseEntity(xml)).length).toBeGreaterThan(1);
  });
});

it("has links that lead somewhere, and a README that lists every page", () => {
  const anchorsOf = (url) =>
    Array.from(
      textOf(url).matchAll(/^#+ (.*)$/gm),
      ([, title]) =>
        `#${title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-")}`,
    );
  const broken = PAGES.flatMap((page) =>
    Array.from(
      textOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g),
      ([, link]) => new URL(link, new URL(page, CHECKOUT)),
    )
      .filter((url) => !existsSync(url) || (url.hash && !anchorsOf(url).includes(url.hash)))
      .map((url) => `${page}: ${url}`),
  );
  expect(broken).toEqual([]);
  expect(PAGES.slice(1).filter((page) => !textOf("README.md").includes(`(${page})`))).toEqual([]);
});

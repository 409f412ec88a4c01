import { spawn } from "node:child_process";
import { once } from "node:events";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { codeBlocks, filesOf, textOf } from "../support/manual.js";
import { COMMAND, node, pack, TSC, writeFiles } from "./packed.js";

const TUTORIAL = "docs/tutorial.md";
const FILES = filesOf(textOf(TUTORIAL));
const COMMANDS = codeBlocks(TUTORIAL, "sh").join("").split("\n");
const [scriptOutput, startOfList] = codeBlocks(TUTORIAL, "text");
const PROGRAMS = { "fm-entities": [COMMAND], tsx: ["--import", "tsx"], tsc: [TSC] };

let tarball;
let project;
const running = [];

/** Node's arguments for the page's one `npx` command that holds `words`. */
function command(words) {
  const lines = COMMANDS.filter((line) => line.startsWith("npx ") && line.includes(words));
  expect(lines).toHaveLength(1);
  const [, program, ...args] = lines[0].replace(/--port \d+/, "--port 0").split(" ");
  return [...PROGRAMS[program], ...args];
}

/** Starts a program on a free port, and gives the first address that it prints. */
async function start(args) {
  const env = { ...process.env, PORT: "0" };
  const child = spawn(process.execPath, args, { cwd: project, env, stdio: ["ignore", "pipe", "inherit"] });
  running.push(child);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on("data", (chunk) => resolve(/http:\/\/[^\s,]+/.exec(chunk)?.[0]));
    child.on("exit", () => reject(new Error(`${args.join(" ")} ended before it listened.`)));
  });
  return { child, url };
}

async function withRecipe(heading) {
  const sections = textOf("docs/frameworks.md").split(/^## /m);
  await writeFiles(project, filesOf(sections.find((section) => section.startsWith(heading))));
}

beforeAll(async () => {
  // A variable that is set would win over the tutorial's .env file.
  for (const name of Object.keys(process.env)) if (name.startsWith("FM_")) delete process.env[name];
  const installed = COMMANDS.filter((line) => line.startsWith("npm install "))
    .flatMap((line) => line.split(" ").slice(2))
    .filter((name) => !/^--|\.tgz$|^@types\/node$/.test(name));
  tarball = await pack();
  project = await tarball.install("shop", installed);
  await rm(join(project, "entities"), { recursive: true });
  await writeFiles(project, { "package.json": { type: "module" }, ...FILES });

  await node(project, ...command("generate"));
  const { url } = await start(command("serve"));
  await writeFiles(project, { ".env": FILES[".env"].replace("http://127.0.0.1:4000", url) });
}, 300_000);

afterAll(async () => {
  for (const child of running) child.kill();
  await tarball?.remove();
});

it("prints what the page shows", async () => {
  expect(await node(project, ...command("try.ts"))).toBe(scriptOutput);
});

it("serves the list that the page shows, and ends on Ctrl+C", async () => {
  const { child, url } = await start(command("main.ts"));
  const expected = startOfList.trim();
  expect((await (await fetch(url)).text()).slice(0, expected.length)).toBe(expected);
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([0, null]);
});

it("compiles, and passes its own tests", async () => {
  expect(await node(project, ...command("tsc"))).toBe("");
  expect(await node(project, ...command("--test"))).toMatch(/pass 3\b/);
}, 180_000);

it("becomes the Lambda recipe's bundle", async () => {
  await withRecipe("Lambda");
  const { build } = await import("esbuild");
  const options = { bundle: true, minify: true, platform: "node", outfile: "handler.cjs" };
  await build({ ...options, absWorkingDir: project, entryPoints: ["src/handler.ts"] });
  const call =
    'require("./handler.cjs").handler({ pathParameters: { id: "1" } }).then((r) => console.log(r.body))';
  expect(JSON.parse(await node(project, "--env-file=.env", "-e", call))).toMatchObject({
    id: 1,
    total: "200.9",
  });
});

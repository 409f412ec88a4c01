import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const inCheckout = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** What shows that a test file changes its process, or looks at its memory. */
const NEEDS_OWN_PROCESS = /\bvi\.|\bSettings\b|Decimal\.(set|config)|\bprocess\.|globalThis|collectGarbage/;

// The long tests run only where the command names them.
const runsLong = process.argv.some((argument) => argument.includes("test/long"));
const files = readdirSync(inCheckout("test"), { recursive: true, encoding: "utf8" })
  .map((file) => `test/${file.replaceAll("\\", "/")}`)
  .filter((file) => file.endsWith(".test.ts") && (runsLong || !file.startsWith("test/long/")));
const isolated = files.filter(
  (file) => file.startsWith("test/long/") || NEEDS_OWN_PROCESS.test(readFileSync(inCheckout(file), "utf8")),
);

export default defineConfig({
  resolve: {
    alias: [
      { find: /^fm-entities$/, replacement: inCheckout("src/index.ts") },
      { find: /^fm-entities\/testing$/, replacement: inCheckout("src/testing/index.ts") },
    ],
  },
  test: {
    // Loading the source anew for each file would take as long as most of their tests.
    projects: [
      {
        extends: true,
        test: { name: "shared", include: files.filter((file) => !isolated.includes(file)), isolate: false },
      },
      { extends: true, test: { name: "isolated", include: isolated } },
    ],
    // A guard against hangs, not a measure of speed.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    execArgv: ["--expose-gc"],
    maxWorkers: "100%",
    coverage: { include: ["src/**"] },
  },
});

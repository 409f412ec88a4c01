import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^fm-entities$/, replacement: source("index.ts") },
      { find: /^fm-entities\/testing$/, replacement: source("testing/index.ts") },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    // The long tests run only where the command names them.
    exclude: process.argv.some((argument) => argument.includes("test/long")) ? [] : ["test/long/**"],
    // A guard against hangs, not a measure of speed.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    execArgv: ["--expose-gc"],
    maxWorkers: "100%",
    coverage: { include: ["src/**"] },
  },
});

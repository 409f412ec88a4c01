import { readFile } from "node:fs/promises";
import { loadMetadata } from "fm-entities";
import { createTestServer, type TestServer } from "fm-entities/testing";

export const metadata = await loadMetadata(new URL("entities", import.meta.url));

/** A stand-in for FileMaker Server that holds the records of `seed.json`. */
export async function sampleServer(): Promise<TestServer> {
  const server = createTestServer({ metadata });
  const seed = JSON.parse(await readFile(new URL("seed.json", import.meta.url), "utf8"));
  for (const layout of Object.keys(seed)) server.seed(layout, seed[layout]);
  return server;
}

import { readFileSync, writeFileSync } from "node:fs";
import { compileSchema } from "./compile.js";

const xsd = readFileSync(new URL("entity-metadata.xsd", import.meta.url), "utf8");
writeFileSync(new URL("../src/metadata/schema.generated.ts", import.meta.url), compileSchema(xsd));

import { basename } from "node:path";
import type { EntityDefinition } from "../../metadata/definition.js";
import type { XmlElement } from "../../metadata/xml.js";
import { docComment, literal, propertyKey } from "./syntax.js";

export const METADATA_IMPORT = 'import { createMetadata } from "fm-entities";';

/** The names that {@link metadataStatement} takes in the generated file. */
export const METADATA_NAMES = ["createMetadata", "metadata"];

/** Exports `metadata`. Files go by their bare names, so that the text is the same on every machine. */
export function metadataStatement(definitions: readonly EntityDefinition[]): string {
  const entries = definitions
    .map(({ file, root }) => `  { file: ${literal(basename(file))}, root: ${elementCode(root, "  ")} },\n`)
    .sort();
  const about = docComment("The entity files, for `createMapper`. A bundle that holds this needs no XML.");
  return `${about}\nexport const metadata = createMetadata([\n${entries.join("")}]);`;
}

function elementCode({ name, line, attributes, children, text }: XmlElement, indent: string): string {
  const pairs = Object.entries(attributes).map(([key, value]) => `${propertyKey(key)}: ${literal(value)}`);
  const nested = children.map((child) => `\n${indent}  ${elementCode(child, `${indent}  `)},`);
  const members = [
    `name: ${literal(name)}`,
    `line: ${line}`,
    `attributes: ${pairs.length > 0 ? `{ ${pairs.join(", ")} }` : "{}"}`,
    ...(text === undefined ? [] : [`text: ${literal(text)}`]),
    `children: [${nested.length > 0 ? `${nested.join("")}\n${indent}` : ""}]`,
  ];
  return `{ ${members.join(", ")} }`;
}

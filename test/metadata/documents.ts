import { createMetadata, MetadataError, parseEntity } from "fm-entities";

export const NAMESPACE = "uri:soliantconsulting.com:simplefm:entity-metadata";

type Attributes = Record<string, string | undefined>;

export function tag(name: string, attributes: Attributes) {
  const written = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return `<${name} ${written.map(([key, value]) => `${key}="${value}"`).join(" ")}/>`;
}

export const field = (property: string, attributes: Attributes = {}) =>
  tag("field", { name: property, property, type: "string", ...attributes });

export const embeddable = (property: string, className: string, prefix = "") =>
  tag("embeddable", { property, "class-name": className, "field-name-prefix": prefix });

/** A relation to the target's `id`, with every attribute that its kind requires. */
export const relation = (kind: string, property: string, target: string, attributes: Attributes = {}) =>
  tag(kind, {
    property,
    "target-entity": target,
    "target-table": target,
    "target-field-name": "id",
    name: kind === "many-to-one" || kind === "one-to-one-owning" ? `${property}Id` : undefined,
    "target-property-name": kind === "many-to-one" ? "id" : undefined,
    ...attributes,
  });

/** A document whose start tag is on line 1, with a member on each line after it. */
export function document(className: string, members: string[] = [], attributes: Attributes = {}) {
  const all = { xmlns: NAMESPACE, "class-name": className, layout: className, ...attributes };
  return [tag("entity", all).replace(/\/>$/, ">"), ...members, "</entity>"].join("\n");
}

/** An entity that can be a target. Its members start on line 2, and are followed by the field `id`. */
export const entity = (className: string, members: string[] = [], attributes: Attributes = {}) =>
  parseEntity(
    document(className, [...members, field("id")], { "interface-name": "Stored", ...attributes }),
    `${className}.xml`,
  );

/** A class that is only embedded. */
export const value = (className: string, members: string[] = []) =>
  parseEntity(document(className, members, { layout: "" }), `${className}.xml`);

export function describeIssues(error: unknown) {
  if (!(error instanceof MetadataError)) throw error;
  return error.issues.map(({ file, line, message }) => `${file}:${line}: ${message}`);
}

export function faultsOf(action: () => unknown) {
  try {
    action();
    return [];
  } catch (error) {
    return describeIssues(error);
  }
}

export const parseFaults = (source: string | Uint8Array) => faultsOf(() => parseEntity(source, "A.xml"));

export const linkFaults = (...definitions: ReturnType<typeof parseEntity>[]) =>
  faultsOf(() => createMetadata(definitions));

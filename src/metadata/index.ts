export { createMetadata, type EntityDefinition, parseEntity } from "./definition.js";
export { loadMetadata } from "./load.js";
export type { Metadata } from "./model.js";

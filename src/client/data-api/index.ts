export type { RequestEvent } from "../http/diagnostics.js";
export type { ClientOptions, Logger } from "../http/options.js";
export { DataApiClient } from "./client.js";
export type { DataApiClientOptions } from "./options.js";
export type { TokenStore } from "./shared-token.js";

export { type ContractCheck, clientContract } from "./client-contract.js";
export type { ContractFixture } from "./fixture.js";

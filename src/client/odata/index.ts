export { ODataClient, type ODataClientOptions } from "./client.js";

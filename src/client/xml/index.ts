export { XmlClient } from "./xml-client.js";

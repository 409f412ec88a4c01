// A Cloudflare Worker whose clients live at module level, and so are shared by all its web requests.
import {
  createMapper,
  createMetadata,
  DataApiClient,
  ODataClient,
  op,
  parseEntity,
  XmlClient,
} from "fm-entities";

const CLIENTS = { "data-api": DataApiClient, xml: XmlClient, odata: ODataClient };
const metadata = createMetadata([
  parseEntity(`<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Part" layout="Parts">
    <field name="Price" property="price" type="decimal"/></entity>`),
]);
const services = new Map();

function serviceFor(protocol, url) {
  if (!services.has(url)) {
    const client = new CLIENTS[protocol]({ url, database: "Test", username: "test", password: "test" });
    services.set(url, { client, parts: createMapper({ metadata, client }).repository("Part") });
  }
  return services.get(url);
}

const ACTIONS = {
  read: async ({ parts }) => (await parts.findBy({ price: op.gt(0.5) })).length,
  write: async ({ parts }) => `${(await parts.insert({ price: "2.5" })).price}`,
  /** Answers while its call is under way, so that the runtime drops the call. */
  async abandon({ parts }) {
    parts.findBy({ price: op.gt(0.5) }).catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, 20));
    return "left";
  },
  async upload({ client }) {
    const address = { layout: "Parts", recordId: 1, field: "Photo", repetition: 1 };
    await client.upload(address, { name: "a.txt", data: new TextEncoder().encode("hello") });
    const { fields } = await client.get("Parts", 1);
    let text = "";
    for await (const chunk of client.download(address, fields.Photo)) text += new TextDecoder().decode(chunk);
    return text;
  },
};

export default {
  async fetch(request) {
    const { action, protocol, url } = await request.json();
    return Response.json(await ACTIONS[action](serviceFor(protocol, url)).catch((error) => error.stack));
  },
};

import { DataApiClient } from "../client/data-api/index.js";
import { ODataClient } from "../client/odata/client.js";
import { XmlClient } from "../client/xml/index.js";
import { type Terminal, wrongUse } from "./command.js";

const CLIENTS = { "data-api": DataApiClient, xml: XmlClient, odata: ODataClient };

type Protocol = keyof typeof CLIENTS;
export type Client = InstanceType<(typeof CLIENTS)[Protocol]>;

export const CONNECTION_OPTIONS = { protocol: { type: "string", default: "data-api" } } as const;

export const CONNECTION_HELP = `  --protocol <name>  data-api (the default), xml or odata
  --env-file <file>  Read the variables below from a file, unless they are set

Environment:
  FM_URL             The server's address, such as https://fms.example.com
  FM_DATABASE        The file's name, without .fmp12
  FM_USERNAME        An account with the fmrest, fmxml or fmodata extended privilege
  FM_PASSWORD        Its password`;

const VARIABLES = ["FM_URL", "FM_DATABASE", "FM_USERNAME", "FM_PASSWORD"];

export function checkProtocol(protocol: string): Protocol {
  if (Object.hasOwn(CLIENTS, protocol)) return protocol as Protocol;
  throw wrongUse(`--protocol must be data-api, xml or odata, not "${protocol}".`);
}

/** Lends a client for the database that the environment names, and logs it out afterwards. */
export async function withClient<T>(
  protocol: string,
  { env }: Terminal,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const ChosenClient = CLIENTS[checkProtocol(protocol)];
  const { FM_URL: url, FM_DATABASE: database, FM_USERNAME: username, FM_PASSWORD: password } = env;
  if (!url || !database || !username || password === undefined) {
    const unset = VARIABLES.filter((name) => (name === "FM_PASSWORD" ? password === undefined : !env[name]));
    throw wrongUse(
      `Set ${unset.join(", ")} in the environment or an --env-file, to say where and how to connect.`,
    );
  }
  if (!/^https?:\/\//i.test(url)) throw wrongUse("FM_URL must start with https:// or http://.");
  const client = new ChosenClient({ url, database, username, password });
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}

import { DataApiClient } from "../client/data-api/index.js";
import { XmlClient } from "../client/xml/index.js";
import { type Terminal, wrongUse } from "./command.js";

export type Client = DataApiClient | XmlClient;

export const CONNECTION_OPTIONS = { protocol: { type: "string", default: "data-api" } } as const;

export const CONNECTION_HELP = `  --protocol <name>  data-api (the default) or xml
  --env-file <file>  Read the variables below from a file, unless they are set

Environment:
  FM_URL             The server's address, such as https://fms.example.com
  FM_DATABASE        The file's name, without .fmp12
  FM_USERNAME        An account with the fmrest or fmxml extended privilege
  FM_PASSWORD        Its password`;

const VARIABLES = ["FM_URL", "FM_DATABASE", "FM_USERNAME", "FM_PASSWORD"];

/** Lends a client for the database that the environment names, and logs it out afterwards. */
export async function withClient<T>(
  protocol: string,
  { env }: Terminal,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  if (protocol !== "data-api" && protocol !== "xml") {
    throw wrongUse(`--protocol must be data-api or xml, not "${protocol}".`);
  }
  const { FM_URL: url, FM_DATABASE: database, FM_USERNAME: username, FM_PASSWORD: password } = env;
  if (!url || !database || !username || password === undefined) {
    const unset = VARIABLES.filter((name) => (name === "FM_PASSWORD" ? password === undefined : !env[name]));
    throw wrongUse(
      `Set ${unset.join(", ")} in the environment or an --env-file, to say where and how to connect.`,
    );
  }
  if (!/^https?:\/\//i.test(url)) throw wrongUse("FM_URL must start with https:// or http://.");
  const client = new (protocol === "xml" ? XmlClient : DataApiClient)({ url, database, username, password });
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}

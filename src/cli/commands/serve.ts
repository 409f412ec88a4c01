import { once } from "node:events";
import { TYPE_BY_RESULT } from "../../design/drift-fields.js";
import { createTestServer } from "../../testing/index.js";
import type { FieldKind } from "../../testing/options.js";
import { type Command, counted, EXIT, parseArguments, parsePairs, wrongUse } from "../command.js";
import { loadFolder } from "../entity-files.js";
import { loadSeed } from "../seed/load-seed.js";

const FIELD_KINDS = Object.keys(TYPE_BY_RESULT);
const FORGET_REQUESTS_MS = 10_000;

export const serve: Command = {
  name: "serve",
  usage: "<folder> [--seed <file>] [--port <number>] [options]",
  summary: "Run a stand-in FileMaker Server for the entities",
  help: `It listens on loopback, speaks both protocols, and keeps its records in memory.

Options:
  --seed <file>               Records to start with: { "Layout": [{ "Field": "value" }] }
  --port <number>             Any free port by default
  --database <name>           Test by default
  --username <name>           test by default
  --password <text>           test by default
  --decimal-separator <mark>  . (the default) or ,
  --repetitions <number>      How many a repeatable field has. 5 by default
  --type name=kind            The kind of field behind a custom type, if not text. May be repeated
                              Kinds: ${FIELD_KINDS.join(", ")}`,

  async run(args, terminal) {
    const { values, positionals } = parseArguments(args, {
      seed: { type: "string" },
      port: { type: "string", default: "0" },
      database: { type: "string", default: "Test" },
      username: { type: "string", default: "test" },
      password: { type: "string", default: "test" },
      "decimal-separator": { type: "string", default: "." },
      repetitions: { type: "string", default: "5" },
      type: { type: "string", multiple: true },
    });
    const { seed, database, username, password, "decimal-separator": decimalSeparator } = values;
    if (decimalSeparator !== "." && decimalSeparator !== ",") {
      throw wrongUse(`--decimal-separator must be "." or ",", not "${decimalSeparator}".`);
    }
    const port = wholeNumber("--port", values.port, 0, 65_535);
    const repetitions = wholeNumber("--repetitions", values.repetitions, 2, 32_000);
    const kinds = FIELD_KINDS.join("|");
    const types = parsePairs("--type", values.type, `name=${kinds}`, new RegExp(`^(${kinds})$`));

    const server = createTestServer({
      metadata: await loadFolder(positionals),
      types: types as Record<string, FieldKind>,
      database,
      username,
      password,
      decimalSeparator,
      repetitions,
    });
    const records = seed === undefined ? 0 : await loadSeed(server, seed, decimalSeparator);
    const { url, close } = await server.listen({ port });

    const variables = { FM_URL: url, FM_DATABASE: database, FM_USERNAME: username, FM_PASSWORD: password };
    const exports = Object.entries(variables).map(([name, value]) => `  export ${name}=${shellWord(value)}`);
    const heading = `Serving ${counted(records, "record")} at ${url}, over the Data API and XML. To connect:`;
    terminal.print([heading, "", ...exports, "", "Press Ctrl+C to stop. Changes are not kept."].join("\n"));

    // Nobody reads this server's list of requests, which would otherwise grow for days.
    const forgetting = setInterval(() => server.requests.splice(0), FORGET_REQUESTS_MS);
    if (!terminal.signal.aborted) await once(terminal.signal, "abort");
    clearInterval(forgetting);
    await close();
    return EXIT.fine;
  },
};

function wholeNumber(option: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw wrongUse(`${option} must be a whole number from ${least} to ${most}, not "${text}".`);
}

function shellWord(text: string): string {
  return /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

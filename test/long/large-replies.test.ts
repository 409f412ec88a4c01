import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const TEXT = "A note of an ordinary length, such as people type into a field";
const REPLIES = {
  DataApiClient: [
    '{"messages":[{"code":"0"}],"response":{"data":[',
    `{"recordId":"1","modId":"0","fieldData":{"Note":"${TEXT}"}},`,
  ],
  XmlClient: [
    '<fmresultset><error code="0"/><resultset count="1" fetch-size="1">',
    `<record record-id="1" mod-id="0"><field name="Note"><data>${TEXT}</data></field></record>`,
  ],
  ODataClient: ['{"value":[', `{"name":"${TEXT}"},`],
};

it.each(Object.keys(REPLIES))(
  "%s refuses eight endless replies at once before a 256 MB heap is full",
  async (client) => {
    const program = `
    import { ${client} } from "fm-entities";
    const [head, piece] = ${JSON.stringify(REPLIES[client])};
    const start = (stream) => stream.enqueue(Buffer.from(head));
    const pull = (stream) => stream.enqueue(Buffer.from(piece.repeat(500)));
    const login = { messages: [{ code: "0" }], response: { token: "t" } };
    const fetch = async (url) =>
      url.endsWith("/sessions") ? Response.json(login) : new Response(new ReadableStream({ start, pull }));
    const options = { url: "https://fm.example.test", database: "Test", username: "u", password: "p", fetch };
    const client = new ${client}(options);
    for (const error of await Promise.all(Array.from({ length: 8 }, () => client.layouts().catch((e) => e))))
      console.log(error.code, error.message);`;
    const flags = ["--max-old-space-size=256", "--input-type=module", "--eval", program];
    const { stdout } = await promisify(execFile)(process.execPath, flags, {
      cwd: new URL("../../", import.meta.url),
    });
    expect(stdout).toMatch(/^(reply-too-large .*--max-old-space-size.*\n){8}$/);
  },
);

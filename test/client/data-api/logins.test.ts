import { describe, expect, it } from "vitest";
import { CLERK, failure, stage } from "../stage.js";

const withoutAccount = { username: undefined, password: undefined };
const times = (length, call) => Promise.all(Array.from({ length }, call));

describe("FileMaker Cloud", () => {
  it("gets a new login and one replay where it refuses a dead token with a web page", async () => {
    const accounts = [{ ...CLERK, cloudToken: "id.token" }];
    const options = { ...withoutAccount, clarisIdToken: () => "id.token", server: { cloud: true, accounts } };
    const { client, server, count, names } = stage(options);
    await client.get("Parts", 1);
    server.expireSessions();
    await client.create("Parts", { Name: "Vice" });
    expect([count("login"), names()]).toEqual([2, ["Anvil", "Vice"]]);
  });
});

describe("an OAuth sign-in", () => {
  const oauth = { requestId: "request-7", identifier: "secret-identifier" };
  const signedIn = (more) =>
    stage({ ...withoutAccount, oauth, server: { accounts: [{ ...CLERK, oauth }] }, ...more });

  it("is used once, and neither a check nor other accounts use it up", async () => {
    const { client, sent } = signedIn({ maxSessions: 1 });
    await client.authenticate();
    await client.withIdentity(CLERK).get("Parts", 1);
    expect(await client.get("Parts", 1)).toMatchObject({ recordId: 1 });
    expect(sent[0].headers).toEqual({
      "content-type": "application/json",
      "x-fm-data-oauth-request-id": "request-7",
      "x-fm-data-oauth-identifier": "secret-identifier",
    });
  });

  it("needs the user again when its session has ended, and says so", async () => {
    const { client, server } = signedIn();
    await client.get("Parts", 1);
    server.expireSessions();
    const error = await failure(client.get("Parts", 1));
    expect(error).toMatchObject({
      name: "AuthenticationError",
      message: expect.stringContaining("sign in again"),
    });
    expect(error.message).not.toContain(oauth.identifier);
  });

  it.each([
    [() => signedIn({ sessionsPerAccount: 2 }), "one login"],
    [() => signedIn({ oauth: { requestId: "a\nb", identifier: "c" } }), "without spaces"],
    [() => signedIn(CLERK), "Give only one"],
    [() => signedIn().client.withGlobals({ "Parts::Region": "EU" }), "good for one"],
  ])("refuses what it cannot do", (attempt, words) => {
    expect(attempt).toThrow(words);
  });
});

describe("a pool of sessions", () => {
  it("grows only while all its sessions are busy, shares out the calls, and logs out of all", async () => {
    const { client, server, sent } = stage({ sessionsPerAccount: 3 });
    for (const _ of [1, 2, 3]) await client.get("Parts", 1);
    expect(server.sessionCount).toBe(1);
    sent.length = 0;
    await times(9, () => client.get("Parts", 1));
    const tokens = sent.filter(({ method }) => method === "GET").map(({ headers }) => headers.authorization);
    expect([...new Set(tokens)].map((token) => tokens.filter((each) => each === token).length)).toEqual([
      3, 3, 3,
    ]);
    await client.close();
    expect(server.sessionCount).toBe(0);
  });

  it("keeps a scope with globals to one session", async () => {
    const { client, server } = stage({ sessionsPerAccount: 3 });
    const scope = client.withGlobals({ "Parts::Region": "EU" });
    await times(6, () => scope.get("Parts", 1));
    expect(server.sessionCount).toBe(1);
  });

  it("is shared whole through a token store", async () => {
    const { connect, server } = stage({ sessionsPerAccount: 2, tokenStore: new Map() });
    for (const client of [connect(), connect()]) await times(2, () => client.get("Parts", 1));
    expect(server.sessionCount).toBe(2);
  });
});

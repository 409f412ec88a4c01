import assert from "node:assert/strict";
import { buffer } from "node:stream/consumers";
import type { ContainerAddress, FileMakerClient } from "../../client/port.js";
import { AuthenticationError, ConflictError, UsageError } from "../../errors/index.js";
import { type Rule, rejection, type Trial } from "./trial.js";

const FILE = { name: "sample.bin", data: Uint8Array.from({ length: 70_000 }, (_, i) => i % 256) };

/** What a client may leave out. */
export const OPTIONAL_RULES: readonly Rule[] = [
  {
    name: "lists the layouts",
    methods: ["layouts"],
    async check({ client, layout }) {
      assert.ok((await client.layouts()).includes(layout), `layouts() lacks "${layout}"`);
    },
  },
  {
    name: "describes a layout's fields and portals",
    methods: ["describe"],
    async check(t) {
      const { name, fields, portals, valueLists } = await t.client.describe(t.layout);
      const { dateField, repeatingField, portal } = t.fixture;
      const summary = (wanted: string): unknown[] =>
        fields
          .filter((field) => field.name === wanted)
          .map((each) => [each.result, each.type, each.repetitions]);
      assert.equal(name, t.layout);
      assert.ok(Array.isArray(valueLists), "valueLists must be an array");
      assert.deepEqual(summary(t.text), [["text", "normal", 1]]);
      assert.deepEqual(summary(t.number), [["number", "normal", 1]]);
      if (dateField) assert.deepEqual(summary(dateField), [["date", "normal", 1]]);
      if (repeatingField) assert.deepEqual(summary(repeatingField), [["text", "normal", 3]]);
      if (!portal) return;
      const shown = portals.find(({ table }) => table === portal.table)?.fields.map((field) => field.name);
      const expected = `${portal.table}::${portal.textField}`;
      assert.ok(shown?.includes(expected), `No portal on "${portal.table}" shows "${expected}"`);
    },
  },
  {
    name: "uploads a file under the current mod-id, and not under a stale one",
    methods: ["upload"],
    parts: ["container"],
    async check(t) {
      const address = await emptyContainer(t);
      const { recordId, field } = address;
      const { modId } = await t.read(recordId);
      await t.client.update(t.layout, recordId, { [t.text]: "Bellows" });
      await rejection(() => t.client.upload(address, FILE, { modId }), ConflictError, { committed: false });
      assert.equal(await t.stored(recordId, field), "");
      const result = await t.client.upload(address, FILE, { modId: (await t.read(recordId)).modId });
      assert.equal(result.recordId, recordId);
      assert.notEqual(await t.stored(recordId, field), "");
    },
  },
  {
    name: "downloads a container's bytes unchanged",
    methods: ["download"],
    parts: ["container"],
    skip: (client, { container }) =>
      client.upload || container?.fill
        ? undefined
        : "the client has no upload() and the fixture no container.fill",
    async check(t) {
      const address = await emptyContainer(t);
      const { fill } = t.fixture.container;
      await (fill ? fill(address.recordId, FILE.data) : t.client.upload(address, FILE));
      const url = String(await t.stored(address.recordId, address.field));
      assert.ok((await buffer(t.client.download(address, url))).equals(FILE.data), "The bytes differ");
    },
  },
  {
    name: "acts as another account, and refuses its wrong password even after the right one",
    methods: ["withIdentity"],
    parts: ["account"],
    async check(t) {
      const { username, password } = t.fixture.account;
      const recordId = await t.add({ [t.text]: "Anvil" });
      assert.ok(await t.client.withIdentity({ username, password }).get(t.layout, recordId));
      const impostor = t.client.withIdentity({ username, password: `${password}-wrong` });
      await rejection(() => impostor.get(t.layout, recordId), AuthenticationError);
      assert.equal(await t.stored(recordId), "Anvil");
    },
  },
  {
    name: "authenticates an account, and no name that does not exist",
    methods: ["withIdentity", "authenticate"],
    parts: ["account"],
    async check({ client, fixture }) {
      const authenticate = async (username: string): Promise<void> => {
        const other = client.withIdentity({ username, password: fixture.account.password });
        assert.ok(other.authenticate, "withIdentity() gives a client without authenticate()");
        await other.authenticate();
      };
      await authenticate(fixture.account.username);
      await rejection(() => authenticate("No Such Account"), AuthenticationError);
    },
  },
  {
    name: "shows global fields to the client that set them, and to no other",
    methods: ["withGlobals"],
    parts: ["globalField"],
    async check(t) {
      const { globalField } = t.fixture;
      const recordId = await t.add({ [t.text]: "Anvil" });
      const seenBy = async (client: FileMakerClient): Promise<unknown> => {
        const { fields = {} } = (await client.get(t.layout, recordId)) ?? {};
        return fields[globalField] ?? fields[globalField.replace(/^.*::/, "")];
      };
      const initial = await seenBy(t.client);
      const scoped = ["north", "south"].map((value) => t.client.withGlobals({ [globalField]: value }));
      try {
        const seen = [];
        for (const client of [...scoped, t.client, ...scoped]) seen.push(await seenBy(client));
        assert.deepEqual(seen, ["north", "south", initial, "north", "south"]);
      } finally {
        for (const client of scoped) await client.close?.();
      }
      assert.equal(await seenBy(t.client), initial);
    },
  },
  {
    name: "refuses calls once it is closed, and can be closed twice",
    methods: ["close"],
    async check({ client, layout, fixture }) {
      const derived = fixture.account && client.withIdentity?.(fixture.account);
      await client.close();
      await client.close();
      for (const closed of derived ? [client, derived] : [client]) {
        await rejection(() => closed.get(layout, 1), UsageError);
      }
    },
  },
];

async function emptyContainer(t: Trial): Promise<ContainerAddress> {
  const recordId = await t.add({ [t.text]: "Anvil" });
  return { layout: t.layout, recordId, field: t.fixture.container.field, repetition: 1 };
}

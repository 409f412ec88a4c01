import { createMapper, createMetadata, type EntityDefinition } from "fm-entities";
import { createTestServer } from "fm-entities/testing";
import { describe, expect, it } from "vitest";
import { entity, field, relation } from "./documents.js";

function open(definitions: EntityDefinition[], options = {}) {
  const metadata = createMetadata(definitions);
  const server = createTestServer({ metadata, ...options });
  return { server, repository: createMapper({ metadata, client: server.client() }).repository("A") };
}

describe("required and default", () => {
  it("never make a read-only field a part of the insert", async () => {
    const stamp = field("stamp", { "read-only": "true", required: "true" });
    const state = field("state", { "read-only": "true", default: "new" });
    const { server, repository } = open([entity("A", [stamp, state])]);
    const a = repository.create();
    expect(a.state).toBe("new");
    await repository.insert(a);
    expect(server.records("A")).toMatchObject([{ stamp: "", state: "" }]);
    expect(a.state).toBe("");
  });

  it("fill the first repetition of a repeatable field", async () => {
    const { repository } = open([entity("A", [field("tags", { repeatable: "true", default: "new" })])]);
    expect((await repository.insert({})).tags).toEqual(["new", "", "", "", ""]);
  });
});

describe("cascade save without a relation that points back", () => {
  const definitions = [
    entity("A", [relation("one-to-many", "bs", "B", { cascade: "save" })]),
    entity("B", [field("aId"), field("note")]),
  ];

  it("saves edits to the members", async () => {
    const { server, repository } = open(definitions);
    server.seed("A", [{ id: "a" }]);
    server.seed("B", [{ id: "b", aId: "a" }]);
    const [a] = await repository.findAll();
    (await a.bs)[0].note = "edited";
    await repository.update(a);
    expect(server.records("B")).toMatchObject([{ note: "edited" }]);
  });

  it("refuses a new member before anything is sent", async () => {
    const { server, repository } = open(definitions);
    await expect(repository.insert({ bs: [{ note: "new" }] })).rejects.toMatchObject({
      code: "no-owning-side",
    });
    expect(server.requests).toEqual([]);
  });
});

describe("a target property that maps another field than target-field-name", () => {
  const byCode = (attributes) => [
    entity("A", [relation("many-to-one", "b", "B", { "target-property-name": "code", ...attributes })]),
    entity("B", [field("code")]),
  ];
  // Each record's code is the other's id, so that a mix-up of the two finds the wrong one.
  const crossed = [
    { id: "x", code: "y" },
    { id: "y", code: "x" },
  ];

  it("is what an eager relation writes, as in SimpleFM", async () => {
    const { server, repository } = open(byCode({ "eager-hydration": "true" }));
    server.seed("B", crossed);
    server.seed("A", [{ bId: "y" }]);
    const [a] = await repository.findAll();
    expect(a.b.id).toBe("x");
    await repository.insert({ b: a.b });
    expect(server.records("A")).toMatchObject([{ bId: "y" }, { bId: "y" }]);
  });

  it("leaves a lazy read-only relation to the portal, in reads and in criteria", async () => {
    const relationships = [{ layout: "A", table: "B", field: "bId", targetField: "code" }];
    const { server, repository } = open(byCode({ "read-only": "true" }), { relationships });
    server.seed("B", crossed);
    server.seed("A", [
      { id: "first", bId: "y" },
      { id: "second", bId: "x" },
    ]);
    const b = await (await repository.findOneBy({ id: "first" })).b;
    expect(b.id).toBe("x");
    expect(await repository.findBy({ b })).toMatchObject([{ id: "first" }]);
  });
});

it("follows a read-only one-to-one whose target does not map the key", async () => {
  const attributes = { "read-only": "true", "target-field-name": "serial" };
  const { server, repository } = open([
    entity("A", [relation("one-to-one-owning", "b", "B", attributes)]),
    entity("B"),
  ]);
  server.seed("B", [{ id: "b", serial: "7" }]);
  server.seed("A", [{ bId: "7" }]);
  expect((await (await repository.find(1)).b).id).toBe("b");
});

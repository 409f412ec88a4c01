import { createMetadata, type EntityDefinition } from "fm-entities";
import { describe, expect, it } from "vitest";
import { embeddable, entity, field, linkFaults, relation, value } from "./documents.js";

const toOne = (property: string, target: string, attributes = {}) =>
  relation("many-to-one", property, target, attributes);
const toMany = (property: string, target: string, attributes = {}) =>
  relation("one-to-many", property, target, attributes);
const linked = (property: string, target: string, attributes = {}) =>
  relation("many-to-many", property, target, { "link-entity": "Link", ...attributes });

/** The path of each relation's inverse, by the relation's own. */
function inverses(...definitions: EntityDefinition[]) {
  const relations = createMetadata(definitions).entities.flatMap(({ allRelations }) => allRelations);
  const paired = relations.filter(({ inverse }) => inverse);
  return Object.fromEntries(paired.map(({ path, inverse }) => [path.join("."), inverse?.path.join(".")]));
}

const oneFault = (pattern: RegExp) => [expect.stringMatching(pattern)];

describe("targets and keys", () => {
  const target = entity("B", [
    '<record-id property="recordId"/>',
    field("code", { name: "Code" }),
    field("codes", { repeatable: "true" }),
    field("photo", { type: "stream" }),
    embeddable("key", "Key", "k_"),
  ]);
  const others = [target, value("Key", [field("part")])];
  const link = (member: string) =>
    createMetadata([entity("A", [member]), ...others]).entity("A").relations[0];
  const owning = (attributes: object) => relation("one-to-one-owning", "b", "B", { ...attributes });

  it("describe a relation", () => {
    const options = { portal: "p", "eager-hydration": "true", "read-only": "true", cascade: "delete save" };
    const b = link(toOne("b", "B", { ...options, "target-table": "A_B" }));
    expect(b).toMatchObject({
      kind: "many-to-one",
      toMany: false,
      owner: { name: "A" },
      target: { name: "B" },
      targetTable: "A_B",
      foreignKey: "bId",
      portal: "p",
      eager: true,
      readOnly: true,
      cascade: { save: true, delete: true, orphans: false },
    });
    expect(b.targetKey).toBe(b.target.fields.at(-1));
    expect(b.targetField).toBe(b.targetKey);
  });

  it.each([
    [{ "target-field-name": "Code" }, "Code", "code"],
    [{ "target-field-name": "B::Code" }, "Code", "code"],
    [{ "target-field-name": "k_part", "target-property-name": "key.part" }, "k_part", "key.part"],
    [{ "target-field-name": "RecordID", "target-property-name": "recordId" }, "RecordID", "recordId"],
  ])("find the key property for %j", (attributes, fieldName, path) => {
    const { targetFieldName, targetKey } = link(owning(attributes));
    expect([targetFieldName, targetKey?.path.join(".")]).toEqual([fieldName, path]);
  });

  it("need no mapping of the key on a side that does not own", () => {
    expect(link(toMany("bs", "B", { "target-field-name": "Other::serial" }))).toMatchObject({
      toMany: true,
      targetFieldName: "Other::serial",
      targetField: undefined,
      targetKey: undefined,
      foreignKey: undefined,
    });
  });

  it.each([
    [{ "target-property-name": "code" }, /B\.code maps the field "Code", but .* is "id".*property for "id"/],
    [{ "target-property-name": "serial" }, /no field or record-id property "serial".*for "id" is "id"/],
    [{ "target-field-name": "code" }, /B maps no field "code". Did you mean "Code"/],
    [{ "target-field-name": "codes" }, /B\.codes is repeatable/],
    [{ "target-field-name": "photo" }, /B\.photo is a stream/],
    [{ "target-entity": "Key" }, /"Key" has no layout/],
  ])("refuse an owning side with %j", (attributes, message) => {
    expect(linkFaults(entity("A", [owning(attributes)]), ...others)).toEqual(oneFault(message));
  });

  it.each(["many-to-one", "one-to-one-owning", "one-to-one-inverse"])(
    "need no interface-name for a lazy %s",
    (kind) => {
      const nameless = entity("B", [], { "interface-name": undefined });
      expect(linkFaults(entity("A", [relation(kind, "b", "B")]), nameless)).toEqual([]);
    },
  );
});

describe("inverses", () => {
  const twoOwningSides = entity("B", [toOne("payer", "A"), toOne("buyer", "A")]);

  it("are inferred on both sides, each by its kind", () => {
    const a = entity("A", [toMany("bs", "B"), relation("one-to-one-inverse", "card", "B")]);
    const b = entity("B", [toOne("a", "A"), relation("one-to-one-owning", "holder", "A")]);
    expect(inverses(a, b)).toEqual({ bs: "a", a: "bs", card: "holder", holder: "card" });
  });

  it("are inferred within one entity", () => {
    const tree = entity("A", [toMany("children", "A"), toOne("parent", "A")]);
    expect(inverses(tree)).toEqual({ children: "parent", parent: "children" });
  });

  it("are not guessed among two owning sides or two collections", () => {
    expect(inverses(entity("A", [toMany("bs", "B")]), twoOwningSides)).toEqual({});
    const twoCollections = entity("A", [toMany("all", "B"), toMany("open", "B")]);
    expect(inverses(twoCollections, entity("B", [toOne("a", "A")]))).toEqual({});
  });

  it("follow mapped-by, and are not guessed from what it leaves over", () => {
    const a = entity("A", [toMany("paid", "B", { "mapped-by": "payer" }), toMany("other", "B")]);
    expect(inverses(a, twoOwningSides)).toEqual({ paid: "payer", payer: "paid" });
  });

  it("leave an owning side without one where two collections name it", () => {
    const a = entity(
      "A",
      ["all", "open"].map((name) => toMany(name, "B", { "mapped-by": "payer" })),
    );
    expect(inverses(a, twoOwningSides)).toEqual({ all: "payer", open: "payer" });
  });

  it("reach into embeddables, on either side", () => {
    const collection = toMany("bs", "B", { "mapped-by": "to.a", cascade: "save" });
    const a = [entity("A", [embeddable("post", "Inbox")]), value("Inbox", [collection])];
    const b = entity("B", [embeddable("from", "Party", "f"), embeddable("to", "Party", "t")]);
    expect(inverses(...a, b, value("Party", [toOne("a", "A")]))).toEqual({
      "post.bs": "to.a",
      "to.a": "post.bs",
    });
  });

  it.each([
    [{ "mapped-by": "payr" }, /^A\.xml:2: There is no relation "payr" on B. Did you mean "payer"/],
    [
      { "mapped-by": "parent" },
      /B\.parent is a many-to-one to B, so it does not point back.*"payer" or "buyer"/,
    ],
    [{ "mapped-by": "holder" }, /B\.holder is a one-to-one-owning to A, so it does not point back/],
  ])("refuse %j", (attributes, message) => {
    const sides = [toOne("payer", "A"), toOne("buyer", "A"), toOne("parent", "B")];
    const b = entity("B", [...sides, relation("one-to-one-owning", "holder", "A")]);
    expect(linkFaults(entity("A", [toMany("bs", "B", attributes)]), b)).toEqual(oneFault(message));
  });

  it("add no fault to a broken other side", () => {
    const a = entity("A", [toMany("bs", "B", { "mapped-by": "a" })]);
    expect(linkFaults(a, entity("B", [toOne("a", "Gone")]))).toEqual(
      oneFault(/^B\.xml:2: There is no entity "Gone"/),
    );
  });
});

describe("many-to-many", () => {
  const link = entity("Link", [toOne("a", "A"), toOne("b", "B")]);
  const selfLink = entity("Link", [toOne("whole", "A"), toOne("part", "A")]);
  const routes = (...definitions: EntityDefinition[]) =>
    createMetadata(definitions)
      .entity("A")
      .relations.map(
        ({ link }) => `${link?.entity.name}: ${link?.toOwner.property} > ${link?.toTarget.property}`,
      );

  it("finds the link's two relations and the other side", () => {
    const definitions = [entity("A", [linked("bs", "B")]), entity("B", [linked("as", "A")]), link];
    expect(routes(...definitions)).toEqual(["Link: a > b"]);
    expect(inverses(...definitions)).toEqual({ bs: "as", as: "bs" });
  });

  it("does not pair sides that use different links", () => {
    const b = entity("B", [linked("as", "A", { "link-entity": "Other" })]);
    const rest = [b, link, entity("Other", [toOne("a", "A"), toOne("b", "B")])];
    expect(inverses(entity("A", [linked("bs", "B")]), ...rest)).toEqual({});
    expect(linkFaults(entity("A", [linked("bs", "B", { "mapped-by": "as" })]), ...rest)).toEqual(
      oneFault(/B\.as does not point back/),
    );
  });

  it.each(["part", "parts"])("joins an entity to itself, with mapped-by=%s", (mappedBy) => {
    const usedIn = linked("usedIn", "A", { "mapped-by": mappedBy });
    const a = entity("A", [usedIn, linked("parts", "A", { "mapped-by": "whole" })]);
    expect(routes(a, selfLink)).toEqual(["Link: part > whole", "Link: whole > part"]);
    expect(inverses(a, selfLink)).toEqual({ usedIn: "parts", parts: "usedIn" });
  });

  it("takes its link from the side that it names, where the link alone does not tell", () => {
    const wide = entity("Link", [toOne("a", "A"), toOne("b", "B"), toOne("approver", "B")]);
    const b = entity("B", [linked("as", "A", { "mapped-by": "b" })]);
    expect(routes(entity("A", [linked("bs", "B", { "mapped-by": "as" })]), b, wide)).toEqual(["Link: a > b"]);
    expect(linkFaults(entity("A", [linked("bs", "B")]), b, wide)).toEqual(
      oneFault(/several relations to B: "b" or "approver".*mapped-by/),
    );
  });

  it.each([
    [linked("parts", "A"), selfLink, /several relations to A: "whole" or "part".*mapped-by/],
    [
      linked("parts", "A", { "mapped-by": "hole" }),
      selfLink,
      /no relation "hole" on Link or A.*mean "whole"/,
    ],
    [
      linked("bs", "B", { "mapped-by": "b" }),
      link,
      /Link\.b is a many-to-one to B, so it does not point back/,
    ],
    [linked("bs", "B"), selfLink, /several relations to A/],
    [linked("bs", "B"), entity("Link", [toOne("a", "A")]), /Link needs a many-to-one to B/],
    [linked("as", "A"), link, /Link needs a many-to-one to A/],
    [linked("bs", "B"), value("Link"), /"Link" has no layout/],
    [linked("bs", "B", { "link-entity": "Lnik" }), link, /no entity "Lnik". Did you mean "Link"/],
  ])("refuses a link that does not fit (%#)", (member, linkEntity, message) => {
    expect(linkFaults(entity("A", [member]), entity("B"), linkEntity)).toEqual(oneFault(message));
  });
});

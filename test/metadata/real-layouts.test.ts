import { createMetadata, parseEntity } from "fm-entities";
import { describe, expect, it } from "vitest";
import { document, embeddable, entity, field, linkFaults, tag, value } from "./documents.js";

const bare = (kind, property, target, attributes = {}) =>
  tag(kind, { property, "target-entity": target, ...attributes });
const toOne = (property, target, attributes = {}) =>
  bare("many-to-one", property, target, { name: `${property}Id`, ...attributes });
const keyless = (name, members, attributes = {}) =>
  parseEntity(document(name, members, attributes), `${name}.xml`);
const model = (...definitions) => createMetadata(JSON.parse(JSON.stringify(definitions))).entity("A");
const oneFault = (pattern) => [expect.stringMatching(pattern)];
const portal = { "target-table": "Phones", "eager-hydration": "true" };

describe("an entity's table and key", () => {
  it.each([
    [{}, "A", "A"],
    [{ table: "T" }, "A", "T"],
    [{ table: "T", layout: "" }, "", "T"],
    [{ table: "T", layout: undefined }, "", "T"],
    [{ layout: "" }, "", ""],
  ])("follow from %j", (attributes, layout, table) => {
    expect(model(entity("A", [], attributes))).toMatchObject({ layout, table, key: { property: "id" } });
  });

  it("take the marked field before id, and never an embedded class's", () => {
    const code = field("code", { key: "true", generated: "uuid" });
    expect(model(entity("A", [code])).key).toMatchObject({ property: "code", generated: "uuid" });
    expect(model(keyless("A", [embeddable("b", "B")]), entity("B", [code])).key).toBeUndefined();
    expect(model(keyless("A", [field("id", { repeatable: "true" })])).key).toBeUndefined();
  });
});

describe("a field", () => {
  const holding = (values, attributes = {}) =>
    field("a", attributes).replace(
      "/>",
      `>${values.map((text) => `<value>${text}</value>`).join("")}</field>`,
    );

  it("carries its values, flag texts, secrecy and comment through JSON", () => {
    const members = [
      holding(["open", "R&amp;D", " 007 ", "open"], { closed: "true", comment: "One&#10;two" }),
      field("b", { type: "boolean", "true-value": "Yes" }),
      field("c", { secret: "true" }),
    ];
    expect(model(keyless("A", members)).fields).toMatchObject([
      { known: { values: ["open", "R&D", " 007 "], closed: true }, comment: "One\ntwo" },
      { flag: { true: "Yes", false: "" } },
      { secret: true, jsonExclude: true },
    ]);
  });

  it("reads a value's text as XML defines it", () => {
    const member = holding(["a<!-- it's -->b<?c d?>", "<![CDATA[<&amp;>]]>&amp;"]);
    expect(model(keyless("A", [member])).fields[0].known.values).toEqual(["ab", "<&amp;>&"]);
  });

  it.each([
    [field("a", { key: "true" }) + field("b", { key: "true" }), /one key, and "a"/],
    [field("a", { key: "true", type: "list" }), /is a list, so it cannot be the key/],
    [field("a", { key: "true", secret: "true" }), /is secret/],
    [field("a", { generated: "uuid", type: "integer" }), /type="string"/],
    [field("a", { generated: "uuid", "read-only": "true" }), /cannot have "read-only"/],
    [field("a", { generated: "uuid", default: "" }), /cannot have "default"/],
    [field("a", { closed: "true" }), /at least one <value>/],
    [field("a", { "true-value": "Yes" }), /need type="boolean"/],
    [field("a", { type: "boolean", "false-value": "No" }), /"true-value" must give/],
    [field("a", { type: "boolean", "true-value": "x", "false-value": "X" }), /must differ/],
    [holding(["1"], { type: "date" }), /takes no <value>/],
    [holding(["1.5"], { type: "integer" }), /not an integer/],
    [holding([" "]), /cannot be empty/],
    [holding(["a&#13;b"]), /line break/],
  ])("is refused as %s", (member, message) => {
    expect(linkFaults(keyless("A", [member]))).toEqual(oneFault(message));
  });
});

describe("a relation without a portal", () => {
  it("takes the target's key, and its foreign key from the side that points back", () => {
    const bs = bare("one-to-many", "bs", "B", { "order-by": "due DESC , place.city" });
    const b = keyless("B", [toOne("a", "A"), field("due"), embeddable("place", "Place")]);
    const [relation] = model(entity("A", [bs]), b, value("Place", [field("city")])).relations;
    expect(relation).toMatchObject({ targetTable: "", targetFieldName: "", targetField: undefined });
    expect(relation.inverse).toMatchObject({ foreignKey: "aId", targetFieldName: "id", orderBy: [] });
    expect(relation.inverse.targetKey).toBe(relation.owner.key);
    expect(relation.orderBy.map(({ field, direction }) => `${field.name} ${direction}`)).toEqual([
      "due desc",
      "city asc",
    ]);
  });

  it("takes the field of target-property-name", () => {
    const a = entity("A", [toOne("b", "B", { "target-property-name": "code" })]);
    expect(model(a, entity("B", [field("code", { name: "Code" })])).relations[0].targetFieldName).toBe(
      "Code",
    );
  });

  it("joins tables that have no layout, through a link", () => {
    const table = (name, members) => entity(name, members, { layout: "", table: name });
    const bs = bare("many-to-many", "bs", "B", { "link-entity": "L", "read-only": "true" });
    const a = model(table("A", [bs]), table("B", []), table("L", [toOne("a", "A"), toOne("b", "B")]));
    expect(a.relations[0]).toMatchObject({ readOnly: true, link: { toOwner: { foreignKey: "aId" } } });
  });

  const back = [toOne("a", "A")];
  const many = (attributes = {}) => bare("one-to-many", "bs", "B", attributes);
  it.each([
    [many(), [], /Give B a many-to-one to A, or name a portal/],
    [bare("one-to-one-inverse", "b", "B"), back, /Give B a one-to-one-owning to A/],
    [many(), [...back, toOne("c", "A")], /mapped-by="a" or "c"/],
    [
      many(),
      [toOne("a", "A", { "read-only": "true", "target-field-name": "x" })],
      /A does not map the field/,
    ],
    [many({ "eager-hydration": "true" }), back, /"eager-hydration" needs a portal/],
    [many({ portal: "p" }), back, /"portal" needs a portal/],
    [many({ "order-by": "due", "target-table": "B" }), back, /its own order/],
    [many({ "order-by": "deu desc" }), back, /no field "deu".*Did you mean "due"/],
    [many({ "order-by": "due, due desc" }), back, /twice/],
    [many({ "read-only": "true", cascade: "save" }), back, /read-only one-to-many cannot cascade/],
    [toOne("b", "B"), [], /B has no key for "bId".*key="true"/],
    [toOne("b", "B", { "target-table": "B", "read-only": "true" }), [], /B has no key/],
  ])("is refused with a remedy (%#)", (member, members, message) => {
    expect(linkFaults(entity("A", [member]), keyless("B", [field("due"), ...members]))).toEqual(
      oneFault(message),
    );
  });
});

describe("a target without a layout", () => {
  it.each([
    ["one-to-many", "many-to-one"],
    ["one-to-one-inverse", "one-to-one-owning"],
  ])("lives in the portal of an eager %s, and may point back", (kind, opposite) => {
    const a = entity("A", [bare(kind, "b", "B", portal)]);
    expect(model(a, value("B", [field("number")])).relations[0]).toMatchObject({
      targetFieldName: "",
      target: { layout: "", table: "" },
    });
    const b = value("B", [bare(opposite, "a", "A", { name: "aId" })]);
    expect(model(a, b).relations[0].inverse.foreignKey).toBe("aId");
  });

  it("is refused for a lazy relation, and has no portals of its own", () => {
    const lazy = entity("A", [bare("one-to-many", "bs", "B", { "target-table": "B" })]);
    expect(linkFaults(lazy, value("B"))).toEqual(oneFault(/no layout.*eager-hydration="true"/));
    const b = value("B", [bare("one-to-many", "as", "A", { "target-table": "A" })]);
    expect(linkFaults(entity("A", [bare("one-to-many", "bs", "B", portal)]), b)).toEqual(
      oneFault(/^B.xml:2: B lives in a portal/),
    );
  });
});

it("reports the first 200 faults of a file of junk, and that there are more", () => {
  expect(() => parseEntity(document("A", Array(5000).fill("<a/>")))).toThrow(
    expect.objectContaining({
      issues: expect.objectContaining({ length: 201 }),
      message: expect.stringMatching(/more faults than these 200/),
    }),
  );
});

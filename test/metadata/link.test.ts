import { createMetadata, parseEntity, UsageError } from "fm-entities";
import { describe, expect, it } from "vitest";
import { document, embeddable, entity, field, linkFaults, relation, value } from "./documents.js";

describe("the model", () => {
  const definitions = [
    entity("Shop\\Order", [
      '<record-id property="recordId"/>',
      embeddable("billing", "Address", "bill_"),
      field("status", { name: "Status", required: "true", default: "open", "json-exclude": "1" }),
      field("sums", { type: "money", "read-only": "true", repeatable: "true" }),
    ]),
    value("Shop\\Address", [
      field("city"),
      embeddable("position", "\\Shop\\Position", "geo_"),
      relation("many-to-one", "country", "Country"),
    ]),
    value("Shop\\Position", [field("latitude"), '<record-id property="row"/>']),
    entity("\\Shop\\Country"),
  ];
  const metadata = createMetadata(definitions);
  const order = metadata.entity("Order");

  it("orders entities by class name", () => {
    expect(metadata.entities.map(({ name, className }) => [name, className])).toEqual(
      ["Address", "Country", "Order", "Position"].map((name) => [name, `Shop\\${name}`]),
    );
  });

  it("describes fields", () => {
    expect(order.fields[0]).toEqual({
      property: "status",
      path: ["status"],
      source: { file: "Shop\\Order.xml", line: 4 },
      name: "Status",
      type: "string",
      readOnly: false,
      repeatable: false,
      required: true,
      jsonExclude: true,
      default: "open",
    });
    expect(order.fields[1]).toMatchObject({
      type: "money",
      readOnly: true,
      repeatable: true,
      required: false,
    });
    expect(order.recordId?.path).toEqual(["recordId"]);
  });

  it("gives embedded members the paths and names that they have in the host", () => {
    expect(order.allFields.map(({ path, name }) => `${path.join(".")}=${name}`)).toEqual([
      "status=Status",
      "sums=sums",
      "id=id",
      "billing.city=bill_city",
      "billing.position.latitude=bill_geo_latitude",
    ]);
    const [billing] = order.embeddables;
    expect(billing.embeddables[0]).toMatchObject({
      className: "Shop\\Position",
      fieldNamePrefix: "bill_geo_",
      recordId: { path: ["billing", "position", "row"] },
    });
    expect(order.relations).toEqual([]);
    expect(order.allRelations[0]).toBe(billing.relations[0]);
    expect(order.allRelations[0]).toMatchObject({
      path: ["billing", "country"],
      foreignKey: "bill_countryId",
    });
    expect(order.allRelations[0].owner).toBe(order);
  });

  it("is frozen throughout, and leaves the definitions alone", () => {
    const [country] = order.allRelations;
    const parts = [metadata, metadata.entities, order, order.allFields[4].path, country, country.cascade];
    expect(parts.filter((part) => !Object.isFrozen(part))).toEqual([]);
    expect(Object.isFrozen(definitions[0].root)).toBe(false);
  });

  it("is the same from definitions that went through JSON, in any order", () => {
    const bundled = JSON.parse(JSON.stringify(definitions));
    expect(bundled).toStrictEqual(definitions);
    expect(createMetadata(bundled.reverse()).entities).toEqual(metadata.entities);
  });

  it("checks bundled definitions again", () => {
    const edited = JSON.parse(JSON.stringify(definitions).replace('"required":"true"', '"required":"no"'));
    expect(linkFaults(...edited)).toEqual([expect.stringContaining('Order.xml:4: required="no" is invalid')]);
  });

  it.each([[undefined], [definitions[0]], [[document("A")]], [[{ file: "A.xml" }]]])(
    "is not built from anything but a list of definitions (%#)",
    (input) => expect(() => createMetadata(input as never)).toThrow(UsageError),
  );
});

describe("entity names", () => {
  const metadata = createMetadata(
    ["Crm\\Note", "Shop\\Note", "Shop\\Item", "Item"].map((name) => entity(name)),
  );

  it("are full where the last segment is shared", () => {
    expect(metadata.entities.map(({ name }) => name)).toEqual([
      "Crm\\Note",
      "Item",
      "Shop\\Item",
      "Shop\\Note",
    ]);
    for (const found of metadata.entities) {
      expect(metadata.entity(found.name)).toBe(found);
      expect(metadata.entity(`\\${found.className}`)).toBe(found);
    }
  });

  it.each([
    ["Note", "Write Crm\\Note or Shop\\Note."],
    ["Shop\\Itme", 'Did you mean "Shop\\Item"?'],
    ["constructor", 'There is no entity "constructor".'],
  ])("refuse %s", (name, message) => {
    expect(() => metadata.entity(name)).toThrow(UsageError);
    expect(() => metadata.entity(name)).toThrow(message);
  });
});

describe("faults", () => {
  it("are all reported at once, in order of file and line", () => {
    const faults = linkFaults(
      entity("Order", [
        relation("many-to-one", "customer", "Custmer"),
        relation("many-to-one", "payer", "Customer", { "target-property-name": "di" }),
        field("customer"),
        embeddable("address", "Adress"),
      ]),
      entity("Customer"),
      value("Address", [embeddable("previous", "Address")]),
      parseEntity(document("\\Customer"), "Copy.xml"),
    );
    expect(faults).toEqual([
      "Address.xml:2: Embeddables form a cycle: Address embeds Address. Make one of them a relation.",
      'Copy.xml:1: The class "Customer" is already declared in Customer.xml.',
      'Order.xml:2: There is no entity "Custmer". Did you mean "Customer"?',
      'Order.xml:3: Customer has no field or record-id property "di". Did you mean "id"?',
      'Order.xml:4: The property "customer" is already mapped on line 2.',
      'Order.xml:5: There is no entity "Adress". Did you mean "Address"?',
    ]);
  });

  it.each([
    ...["then", "toJSON", "__proto__", "$or", "$and", "$not", "a.b"].map((name) => [
      field(name),
      `A property cannot be named "${name}"`,
    ]),
    [field("", { name: "a" }), '"property" cannot be empty'],
    [field("a", { name: " " }), '"name" cannot be empty'],
    [field("a", { type: "" }), '"type" cannot be empty'],
    [relation("many-to-one", "a", "A", { name: "" }), '"name" cannot be empty'],
    [relation("one-to-many", "a", "A", { "target-table": "" }), '"target-table" cannot be empty'],
    [relation("many-to-one", "a", "A", { "target-field-name": "" }), '"target-field-name" cannot be empty'],
    [relation("one-to-many", "a", "A", { "target-field-name": "A::" }), "names a table but no field"],
    [relation("many-to-one", "a", "A", { cascade: "orphans" }), 'cannot cascade "orphans"'],
    ...["save", "delete orphans"].map((cascade) => [
      relation("one-to-many", "a", "A", { cascade, "keep-on-delete": "true" }),
      '"keep-on-delete" needs a cascade',
    ]),
  ])("include %s", (member, message) => {
    const faults = linkFaults(entity("A", [member]));
    expect(faults).toEqual([expect.stringContaining(message)]);
    expect(faults[0]).toMatch(/^A\.xml:2: /);
  });

  it("include an empty class name", () => {
    expect(linkFaults(entity(""))).toEqual([expect.stringContaining('"class-name" cannot be empty')]);
  });

  it("leave out odd names, custom types and two members on one field", () => {
    const odd = ["$order", "constructor", "date-time", "名前", "Then"].map((name) =>
      field(name, { type: "x" }),
    );
    expect(linkFaults(entity("A", [...odd, field("bId"), relation("many-to-one", "b", "A")]))).toEqual([]);
  });

  it("in an embeddable are reported once, however often it is used", () => {
    const uses = [embeddable("a", "Part", "a"), embeddable("b", "Part", "b")];
    const part = value("Part", [relation("many-to-one", "maker", "Nothing")]);
    expect(linkFaults(entity("A", uses), entity("B", uses), part)).toEqual([
      'Part.xml:2: There is no entity "Nothing".',
    ]);
  });

  it("point at the attribute's line in a tag of several lines", () => {
    const spread = relation("one-to-many", "a", "B").replaceAll(" ", "\n");
    expect(linkFaults(entity("A", [spread]))).toEqual([
      expect.stringMatching(/^A\.xml:4: There is no entity/),
    ]);
  });
});

describe("embeddable limits", () => {
  /** Each class embeds the next, under each of the properties. */
  const chain = (depth: number, properties: string[], name = (level: number) => `L${level}`) =>
    Array.from({ length: depth + 1 }, (_, level) =>
      value(
        name(level),
        level < depth ? properties.map((p) => embeddable(p, name(level + 1))) : [field("end")],
      ),
    );

  it("name the whole of a cycle", () => {
    const cycle = [value("A", [embeddable("b", "B")]), value("B", [embeddable("a", "A")])];
    expect(linkFaults(...cycle)).toEqual([
      expect.stringContaining("B.xml:2: Embeddables form a cycle: A embeds B"),
    ]);
  });

  it.each([
    ["outermost", (level: number) => `L${100 + level}`],
    ["innermost", (level: number) => `L${200 - level}`],
  ])("allow 16 levels and no more, with the %s class first", (_, name) => {
    expect(createMetadata(chain(16, ["a"], name)).entity(name(0)).allFields[0].path).toHaveLength(17);
    expect(linkFaults(...chain(17, ["a"], name))).toEqual([expect.stringContaining("more than 16 deep")]);
  });

  it("refuse a few files that would expand to billions of properties", () => {
    expect(linkFaults(...chain(12, [..."abcdefgh"]))).toContainEqual(
      expect.stringContaining("more than 25000 properties"),
    );
  });
});

import { expect, it } from "vitest";
import { introspect, KEY, pair } from "./introspecting.js";

it("deletes no shared record through a relationship that only allows creation", async () => {
  const { relations, toDo } = await introspect({
    tables: { Orders: { Zip: "Text" }, Towns: { Code: "Text", Name: "Text" } },
    relationships: [["Orders::Zip = Towns::Code", { create: true }]],
    layouts: { Orders: { fields: ["Zip"], portals: [{ on: "Towns", fields: ["Name"] }] } },
  });
  expect(relations).toEqual(["Orders.towns: one-to-many Towns in Towns read-only"]);
  expect(toDo).toEqual(['If "Orders::Zip" or "Towns::Code" identifies a record, validate it as unique.']);
});

it("takes a join table's foreign key for no key, though it is named like the table", async () => {
  const { relations, metadata } = await introspect({
    tables: {
      Items: { ItemID: KEY },
      Order_Items: { ItemID: "Number", Quantity: "Number" },
      Prices: { ItemID: "Number", Amount: "Number" },
    },
    relationships: [
      "Items::ItemID = Order_Items::ItemID",
      ["Order_Items::ItemID = Prices::ItemID", { create: true }],
    ],
    layouts: {
      Items: { fields: ["ItemID"] },
      Order_Items: { fields: ["ItemID", "Quantity"], portals: [{ on: "Prices", fields: ["Amount"] }] },
    },
  });
  expect(metadata.entity("OrderItems").key).toBeUndefined();
  expect(relations).toEqual([
    "Items.orderItems: one-to-many OrderItems",
    "OrderItems.item: many-to-one Items by ItemID",
    "OrderItems.prices: one-to-many Prices in Prices read-only",
  ]);
});

it("takes an ID that many children may share for no key", async () => {
  const { metadata } = await introspect(pair({ ID: KEY }, { ID: "Number" }, ["Parents::ID = Children::ID"]));
  expect(metadata.entity("Children").key).toBeUndefined();
});

it.each(["ParentIDs", "_fk_parent_list", "ParentKeys", "Parent_MultiKey"])(
  "never overwrites the list of keys in %s",
  async (name) => {
    const design = pair({ ID: KEY }, { [name]: "Text" }, [`Parents::ID = Children::${name}`]);
    const { relations, xml } = await introspect(design);
    expect([relations, xml]).toEqual([[], expect.stringContaining("a list of keys")]);
  },
);

it("takes the key of a list for one key", async () => {
  const { relations } = await introspect({
    tables: { PriceLists: { ID: { key: true } }, Prices: { _fk_PriceList: "Text" } },
    relationships: ["PriceLists::ID = Prices::_fk_PriceList"],
    layouts: { PriceLists: { fields: ["ID"] }, Prices: { fields: ["_fk_PriceList"] } },
  });
  expect(relations).toContain("Prices.priceList: many-to-one PriceLists by _fk_PriceList");
});

it("does not order by a field of its own where FileMaker orders by that of another record", async () => {
  const design = pair({ ID: KEY }, { ID: KEY, ParentID: "Number", TwinID: "Number", Name: "Text" }, [
    ["Parents::ID = Children::ParentID", { sort: ["Twins::Name"] }],
    "Children::TwinID = Twins::ID",
  ]);
  const { metadata } = await introspect({ ...design, occurrences: { Twins: "Children" } });
  expect(metadata.entity("Parents").relations[0].orderBy ?? []).toEqual([]);
});

import { describe, expect, it } from "vitest";
import { ID, oneToOne, PROTOCOLS } from "../repository/fixtures.js";
import { CUSTOMER_ROWS, cascade, customers, ORDER_ROWS, orders, SETTINGS, start } from "./fixtures.js";

const OWNED = cascade("save orphans");

describe.each(SETTINGS)("orphans over $protocol, $portals", (setting) => {
  it("do not include a line that left in an earlier save", async () => {
    const { scoped, keys } = start(setting, orders(OWNED), ORDER_ROWS);
    const [first, second] = await scoped.Order.findAll();
    const [line] = await first.lines;
    second.lines.add(line);
    await scoped.Order.update(second);
    await scoped.Line.update(Object.assign(line, { order: null }));
    for (const order of [second, first]) await scoped.Order.update(Object.assign(order, { note: "edited" }));
    expect(keys("Lines", "orderId")).toEqual({ 1: "", 2: "1", 3: "" });
  });

  it.each([3, 1])("do not include line %i, which another order added and removed again", async (id) => {
    const { scoped, keys } = start(setting, orders(OWNED), ORDER_ROWS);
    const [order, line] = [await scoped.Order.find(2), await scoped.Line.find(id)];
    order.lines.add(line);
    order.lines.remove(line);
    await scoped.Order.update(order);
    expect(Object.keys(keys("Lines", "orderId"))).toEqual(["1", "2", "3"]);
  });

  it("do not include a card that was assigned and cleared again", async () => {
    const { scoped, keys } = start(setting, customers(OWNED), CUSTOMER_ROWS);
    const customer = await scoped.Customer.find(2);
    customer.card = await scoped.Card.find(2);
    customer.card = null;
    await scoped.Customer.update(customer);
    expect(keys("Cards", "holderId")).toEqual({ 1: "1", 2: "" });
  });

  it.each(["before", "after"])("do not include a phone whose new owner is saved %s the old", async (turn) => {
    const phone = oneToOne("phone", "Phone", OWNED);
    const rows = { Phones: [{}], Desks: [{ phoneId: 1 }], Booths: [{}] };
    const { scoped, column } = start(setting, { Desk: ID + phone, Booth: ID + phone, Phone: ID }, rows);
    const [desk, booth] = [await scoped.Desk.find(1), await scoped.Booth.find(1)];
    booth.phone = await desk.phone;
    if (turn === "before") await scoped.Booth.update(booth);
    await scoped.Desk.update(Object.assign(desk, { phone: null }));
    await scoped.Booth.update(booth);
    expect([column("Phones", "id"), column("Booths", "phoneId")]).toEqual([["1"], ["1"]]);
  });

  it("never include the customer who is saved with a new card", async () => {
    const { scoped, keys, column } = start(setting, customers(OWNED, OWNED), CUSTOMER_ROWS);
    const customer = await scoped.Customer.find(1);
    await scoped.Customer.update(Object.assign(customer, { card: scoped.Card.create() }));
    expect([column("Customers", "id"), keys("Cards", "holderId")]).toEqual([["1", "2"], { 2: "", 3: "1" }]);
  });

  it("never include the card that is saved with a new holder", async () => {
    const { scoped, keys, column } = start(setting, customers(OWNED, OWNED), CUSTOMER_ROWS);
    const card = await scoped.Card.find(1);
    await scoped.Card.update(Object.assign(card, { holder: scoped.Customer.create() }));
    expect([column("Customers", "id"), keys("Cards", "holderId")]).toEqual([["2", "3"], { 1: "3", 2: "" }]);
  });

  it("cannot be added elsewhere once they are deleted", async () => {
    const { scoped } = start(setting, orders(OWNED), ORDER_ROWS);
    const [first, second] = await scoped.Order.findAll();
    const [line] = await first.lines;
    first.lines.remove(line);
    await scoped.Order.update(first);
    await expect(async () => {
      second.lines.add(line);
      await scoped.Order.update(second);
    }).rejects.toMatchObject({ code: "deleted" });
  });

  it("cannot be assigned elsewhere once they are deleted", async () => {
    const { scoped } = start(setting, customers(OWNED), CUSTOMER_ROWS);
    const [first, second] = await scoped.Customer.findAll();
    const card = await first.card;
    await scoped.Customer.update(Object.assign(first, { card: null }));
    await expect(async () => scoped.Customer.update(Object.assign(second, { card }))).rejects.toMatchObject({
      code: "deleted",
    });
  });

  describe("make way for a successor with the same unique value", () => {
    const unique = (layout, name) => ({ layouts: { [layout]: { fields: { [name]: { unique: true } } } } });

    it.each(["new", "edited"])("that is a line, %s", async (successor) => {
      const rows = { Orders: [{}], Lines: ["nails", "screws"].map((text) => ({ text, orderId: 1 })) };
      const { Order, Line, column } = start(setting, orders(OWNED), rows, unique("Lines", "text"));
      const order = await Order.find(1);
      const [nails, screws] = await order.lines;
      order.lines.remove(nails);
      if (successor === "new") order.lines.add(Line.create({ text: "nails" }));
      else screws.text = "nails";
      await Order.update(order);
      expect(column("Lines", "text")).toEqual(successor === "new" ? ["screws", "nails"] : ["nails"]);
      expect(column("Lines", "id")).not.toContain("1");
    });

    it("that is a card", async () => {
      const rows = { Customers: [{}], Cards: [{ code: "gold", holderId: 1 }] };
      const { Customer, Card, keys } = start(setting, customers(OWNED), rows, unique("Cards", "code"));
      await Customer.update(Object.assign(await Customer.find(1), { card: Card.create({ code: "gold" }) }));
      expect(keys("Cards", "code")).toEqual({ 2: "gold" });
    });
  });
});

describe.each(PROTOCOLS)("a filtered portal over %s", (protocol) => {
  const server = { layouts: { Orders: { portals: { Lines: { filter: (row) => row.text !== "void" } } } } };

  it.each([
    ["save orphans", { 2: "1", 3: "" }],
    ["save", { 1: "", 2: "1", 3: "" }],
  ])("with cascade=%s keeps the removal of a line that it has come to hide", async (list, left) => {
    const { scoped, keys } = start({ protocol }, orders(cascade(list)), ORDER_ROWS, server);
    const order = await scoped.Order.find(1);
    const [line] = await order.lines;
    await scoped.Line.update(Object.assign(line, { text: "void" }));
    order.lines.remove(line);
    await scoped.Order.update(order);
    expect(keys("Lines", "orderId")).toEqual(left);
  });

  it.runIf(protocol === "data-api")("keeps the lines that it hides out of a cascade", async () => {
    const rows = { Orders: [{}], Lines: ["void", "nails"].map((text) => ({ text, orderId: 1 })) };
    const { Order, column } = start({ protocol }, orders(OWNED), rows, server);
    await Order.delete(await Order.find(1));
    expect(column("Lines", "text")).toEqual(["void"]);
  });
});

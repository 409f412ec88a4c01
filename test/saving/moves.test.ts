import { describe, expect, it } from "vitest";
import { failureOf, PROTOCOLS } from "../repository/fixtures.js";
import { CUSTOMER_ROWS, customers, ids, ORDER_ROWS, orders, SETTINGS, start } from "./fixtures.js";

const EAGER = 'eager-hydration="true"';

describe.each(PROTOCOLS)("a member of an eager relation over %s", (protocol) => {
  it.each(["order", "line"])("leaves its former order when the %s moves it", async (side) => {
    const { scoped } = start({ protocol }, orders(EAGER), ORDER_ROWS);
    const [first, second] = await scoped.Order.findAll();
    const [line] = first.lines;
    if (side === "order") second.lines.add(line);
    else line.order = second;
    await (side === "order" ? scoped.Order.update(second) : scoped.Line.update(line));
    expect([ids(first.lines), ids(second.lines)]).toEqual([[2], [1]]);
  });

  it("leaves its former customer", async () => {
    const { scoped } = start({ protocol }, customers(EAGER), CUSTOMER_ROWS);
    const [first, second] = await scoped.Customer.findAll();
    await scoped.Customer.update(Object.assign(second, { card: first.card }));
    expect([first.card, second.card.id]).toEqual([null, 1]);
  });
});

describe.each(SETTINGS)("a one-to-one over $protocol, $portals", (setting) => {
  it("gets no second partner where someone else gave it one meanwhile", async () => {
    const { Customer, Card, client, keys } = start(setting, customers(), CUSTOMER_ROWS);
    const customer = await Customer.find(2, { populate: ["card"] });
    await client.update("Cards", 1, { holderId: "2" });
    customer.card = await Card.find(2);
    expect(await failureOf(Customer.update(customer))).toMatchObject({ code: "conflict" });
    expect(keys("Cards", "holderId")).toEqual({ 1: "2", 2: "" });
  });

  it("lets go of a partner that was never loaded", async () => {
    const { Customer, Card, keys } = start(setting, customers(), CUSTOMER_ROWS);
    await Customer.update(Object.assign(await Customer.find(1), { card: await Card.find(2) }));
    expect(keys("Cards", "holderId")).toEqual({ 1: "", 2: "1" });
  });
});

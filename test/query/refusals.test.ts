import { runInNewContext } from "node:vm";
import { op, QueryError } from "fm-entities";
import { describe, expect, it } from "vitest";
import { catalogue } from "./catalogue.js";

async function refusal(criteria, options = {}) {
  const { items, server } = catalogue([{ name: "a" }]);
  const error = await items.findBy(criteria, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QueryError);
  expect(server.requests).toEqual([]);
  return error;
}

const numbers = (length) => Array.from({ length }, (_, index) => index);
const nested = (levels, wrap, start) => numbers(levels).reduce(wrap, start);

describe("criteria are refused, and nothing is sent,", () => {
  it.each([
    ["undefined", { name: undefined }, /"name".*undefined/],
    ["an operator from JSON", JSON.parse('{ "name": { "ne": null } }'), /got an object/],
    ["an imitated operator", { name: { ...op.ne(null) } }, /got an object/],
    ["an array", { name: ["a"] }, /op\.in/],
    ["a hole in a list", { name: op.notIn(new Array(1)) }, /undefined/],
    ["a list that is none", { name: op.in("ab") }, /array/],
    ["an operator in a list", { name: op.in([op.ne("a")]) }, /op\.all/],
    ["a value of another type", { count: "1" }, /got a string/],
    ["a fraction for an integer", { count: op.gt(1.5) }, /whole number/],
    ["a huge number", { price: "1e999999999" }, /too large/],
    ["a bound of null", { count: op.gt(null) }, /no order/],
    ["a missing bound", { count: op.between(1, undefined) }, /undefined/],
    ["a comparison on text", { name: op.gt("a") }, /word by word/],
    ["a comparison on a boolean", { active: op.gt(false) }, /no order/],
    ["a text operator on a number", { count: op.contains("1") }, /needs text/],
    ["white space alone", { name: " \n" }, /white space/],
    ["a NUL", { name: "a\0" }, /NUL/],
    ["many line breaks", { name: "a\n".repeat(6) }, /line breaks/],
    ["blank raw syntax", { name: op.raw(" ") }, /blank/],
    ["null on a repeating field", { tags: null }, /repeating/],
    ["no criteria", undefined, /got undefined/],
    ["null", null, /got null/],
    ["a map", new Map([["name", "b"]]), /got a Map/],
    ["a bare operator", op.ne(null), /got an Operator/],
    ["inherited keys", Object.create({ name: "b" }), /inherits/],
    ["a symbol key", { [Symbol("name")]: "b" }, /Symbol\(name\)/],
    ["$or without an array", { $or: { name: "b" } }, /array/],
    ["undefined in $and", { $and: [undefined] }, /got undefined/],
    ["a fault in a branch that cannot matter", { $or: [{}, { name: undefined }] }, /undefined/],
  ])("for %s", async (_, criteria, message) => {
    expect(await refusal(criteria)).toMatchObject({
      code: "invalid-criteria",
      message: expect.stringMatching(message),
    });
  });

  it.each([
    ["nmae", "unknown-property", /Did you mean "name"/],
    ["$nor", "unknown-property", /Did you mean "\$(or|not)"/],
    ["store.cty", "unknown-property", /Did you mean "store.city"/],
    ["maker.name", "unknown-property", /Maker has no property "name"/],
    ["name.first", "unknown-property", /only into an embeddable/],
    ["__proto__", "unknown-property", /no property/],
    ["constructor", "unknown-property", /no property/],
    ["store", "unsearchable-property", /"store.city"/],
    ["recordId", "unsearchable-property", /find\(recordId\)/],
    ["photo", "unsearchable-property", /container/],
  ])("for the key %s", async (key, code, message) => {
    expect(await refusal({ [key]: "a" })).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it.each([
    ["two repetitions", { tags: op.all("a", "b") }],
    ["two raw conditions", { name: op.all(op.raw("a"), op.raw("b")) }],
    ["texts that only some languages tell apart", { name: op.all("Straße", "Strasse") }],
    ["texts that differ past the index", { name: op.all(`${"a".repeat(100)}b`, `${"a".repeat(100)}c`) }],
  ])("where one request would need %s", async (_, criteria) => {
    expect((await refusal(criteria)).code).toBe("inexpressible-criteria");
  });

  it("past 32 levels, and for a cycle", async () => {
    const negated = (levels) => nested(levels, (inner) => ({ $not: inner }), { name: "a" });
    expect(await catalogue([{ name: "a" }]).ids(negated(32))).toEqual([1]);
    const cycle = { $or: [] };
    cycle.$or.push(cycle);
    for (const criteria of [negated(33), cycle, { name: nested(100_000, (inner) => op.all(inner), "a") }]) {
      expect((await refusal(criteria)).code).toBe("criteria-too-deep");
    }
  });

  it.each([
    ["a long list", { count: op.in(numbers(25_001)) }],
    ["lists that multiply", { count: op.in(numbers(10_000)), price: op.in(numbers(10_000)) }],
    ["lists that take long to intersect", { count: op.all(op.in(numbers(10_000)), op.in(numbers(10_000))) }],
    ["many texts in one field", { name: op.all(...[..."abcdefghijklmnopqrst"].map(op.contains)) }],
    ["a long text in many requests", { name: "a".repeat(100_000), count: op.in(numbers(10_000)) }],
    ["a shared object that doubles", nested(30, (inner) => ({ $or: [inner, inner] }), {})],
  ])("for %s", async (_, criteria) => {
    expect((await refusal(criteria)).code).toBe("criteria-too-large");
  });

  it.each([{ name: "up" }, { name: undefined }, { nmae: "asc" }, { photo: "asc" }, "name", ["name"]])(
    "for the orderBy %j",
    async (orderBy) => {
      await refusal({}, { orderBy });
    },
  );
});

it("takes criteria without a prototype, or from another realm", async () => {
  const { ids } = catalogue([{ name: "a" }, { name: "b" }]);
  expect(await ids(Object.assign(Object.create(null), { name: "b" }))).toEqual([2]);
  expect(await ids(runInNewContext('({ $or: [{ name: "b" }] })'))).toEqual([2]);
});

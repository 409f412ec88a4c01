import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, it } from "vitest";

const ENTRY_POINTS = { "fm-entities": "index.ts", "fm-entities/testing": "testing/index.ts" };
const pathOf = (file) => fileURLToPath(new URL(`../../src/${file}`, import.meta.url));

const program = ts.createProgram(Object.values(ENTRY_POINTS).map(pathOf), {
  module: ts.ModuleKind.NodeNext,
  noLib: true,
  types: [],
});
const checker = program.getTypeChecker();
const exported = Object.entries(ENTRY_POINTS).flatMap(([entry, file]) =>
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(pathOf(file))))
    .map((alias) => {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      return { entry, name: alias.name, symbol };
    }),
);

it("exports what it has promised, and no more", async () => {
  const values = {
    "fm-entities": await import("fm-entities"),
    "fm-entities/testing": await import("fm-entities/testing"),
  };
  const lines = exported.map(
    ({ entry, name }) => `${entry}: ${name in values[entry] ? "" : "type "}${name}\n`,
  );
  await expect(lines.sort().join("")).toMatchFileSnapshot("exports.txt");
});

it("documents every export", () => {
  const bare = exported.filter(({ symbol }) => symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(({ name }) => name)).toEqual([]);
});

import { readdirSync, readFileSync } from "node:fs";

export const CHECKOUT = new URL("../../", import.meta.url);

export const PAGES = [
  "README.md",
  ...readdirSync(new URL("docs", CHECKOUT))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export const textOf = (page) => readFileSync(new URL(page, CHECKOUT), "utf8").replaceAll("\r\n", "\n");

export function codeBlocks(page, language) {
  return Array.from(
    textOf(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms")),
    ([, code]) => code,
  );
}

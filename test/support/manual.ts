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

/** The pages whose code makes up a project, a file at a time. */
export const PROJECT_PAGES = ["docs/tutorial.md", "docs/frameworks.md"];

/** The blocks that follow a sentence which ends in a file's name, such as "Save `src/app.ts`:". */
export function filesOf(text) {
  const files = text.matchAll(/`([^`\s]*\.\w+)`:\n\n```\w+\n(.*?)^```$/gms);
  return Object.fromEntries(Array.from(files, ([, name, content]) => [name, content]));
}

import { type Reply, textReply } from "../http/exchange.js";

export type Grammar = "fmresultset" | "FMPXMLLAYOUT";

export const PRODUCT = { build: "01/01/2026", name: "FileMaker Web Publishing Engine", version: "26.0.0" };

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** Line breaks stay literal, as FileMaker leaves them. The characters that XML 1.0 forbids are left out. */
export function escapeText(text: string): string {
  return text.replace(/[&<>"]|[^\t\n\r -\ufffd]/g, (char) => ENTITIES[char] ?? "");
}

export function element(
  name: string,
  attributes: Readonly<Record<string, string | number | undefined>>,
  content = "",
): string {
  let start = name;
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) start += ` ${key}="${escapeText(String(value))}"`;
  }
  return `<${start}>${content}</${name}>`;
}

export function documentReply(grammar: Grammar, content: string): Reply {
  const root =
    grammar === "fmresultset"
      ? { xmlns: "http://www.filemaker.com/xml/fmresultset", version: "1.0" }
      : { xmlns: "http://www.filemaker.com/fmpxmllayout" };
  // The space before the first equals sign is FileMaker's own.
  const prolog =
    '<?xml version ="1.0" encoding="UTF-8" standalone="no" ?>' +
    `<!DOCTYPE ${grammar} PUBLIC "-//FMI//DTD ${grammar}//EN" "/fmi/xml/${grammar}.dtd">`;
  return textReply(200, "text/xml", prolog + element(grammar, root, content));
}

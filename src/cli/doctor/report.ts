import { counted, printable } from "../command.js";
import type { Finding } from "./findings.js";

/** What `--json` prints. */
export interface Report {
  /** Of this library. */
  readonly version: string;
  readonly node: string;
  readonly protocol: string;
  readonly checks: readonly Finding[];
}

const MARKS = { ok: "ok", warning: "warning", failed: "FAILED", "not-tried": "not tried" } as const;
const INDENT = " ".repeat(11);

function linesOf(finding: Finding): string[] {
  const remedy = "remedy" in finding ? [`Remedy: ${finding.remedy}`] : [];
  const below = [...(finding.detail?.split("\n") ?? []), ...remedy];
  return [MARKS[finding.status].padEnd(INDENT.length) + finding.title, ...below.map((line) => INDENT + line)];
}

export function formatReport({ version, node, protocol, checks }: Report): string {
  const count = (wanted: Finding["status"]): number =>
    checks.filter(({ status }) => status === wanted).length;
  const totals = [
    `${count("ok")} ok`,
    `${count("failed")} failed`,
    counted(count("warning"), "warning"),
    `${count("not-tried")} not tried`,
  ];
  const heading = `fm-entities ${version} doctor, protocol ${protocol}, Node ${node}`;
  return printable([heading, "", ...checks.flatMap(linesOf), "", `${totals.join(", ")}.`].join("\n"));
}

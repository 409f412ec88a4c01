import { MetadataError, type MetadataIssue } from "../errors/index.js";
import type { Source } from "./model.js";

/** Collects what is wrong with a set of entity files, so that one error can tell it all. */
export class Faults {
  /** Keyed by content, since a fault in an embeddable is met once for each use. */
  readonly #issues = new Map<string, MetadataIssue>();

  /** Returns nothing, so that a look-up that fails can `return faults.add(…)`. */
  add({ file, line }: Source, message: string): undefined {
    this.#issues.set(`${file}:${line}: ${message}`, { file, line, message });
  }

  addError({ issues }: MetadataError): void {
    for (const issue of issues) this.add(issue, issue.message);
  }

  throwIfAny(): void {
    if (this.#issues.size === 0) return;
    const issues = [...this.#issues.values()].sort((a, b) => compareText(a.file, b.file) || a.line - b.line);
    throw new MetadataError(issues);
  }
}

/** An order that is the same in every locale. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

import { basename } from "node:path";
import { loadExport } from "../design/load.js";
import type { Design } from "../design/model.js";
import { printable, type Terminal } from "./command.js";

export const DESIGN_OPTIONS = { from: { type: "string" } } as const;

export const DESIGN_HELP = `  --from <export>    Use an export of the file's design, and no server: a Save a Copy as XML,
                     a Database Design Report, or the Summary or folder of either`;

/** Loads the export that `--from` names. */
export async function readDesign(path: string, terminal: Terminal): Promise<Design> {
  const { design, others } = await loadExport(path, {
    signal: terminal.signal,
    onProgress: (fraction, file) =>
      terminal.progress?.(`Reading ${basename(file)}: ${Math.floor(fraction * 100)}%`),
  });
  if (others.length > 0) {
    const note = `Read "${design.name}". The export also holds ${others.join(", ")}: for one of those, name its own XML.`;
    terminal.note(printable(note));
  }
  return design;
}

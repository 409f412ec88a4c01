import { printable, type Terminal } from "./command.js";

/** What is needed of standard output and standard error. */
interface Output {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

const ERASE_LINE = "\r\u001B[K";

/** A command's output. Progress shows only where a person is watching, so that logs stay clean. */
export function outputTo(stdout: Output, stderr: Output): Pick<Terminal, "print" | "note" | "progress"> {
  let shown = "";
  const progress = (text: string): void => {
    // A line that wraps cannot be erased.
    const line = printable(text)
      .replace(/\s/g, " ")
      .slice(0, (stderr.columns || 80) - 1);
    if (stderr.isTTY && line !== shown) stderr.write(ERASE_LINE + line);
    shown = line;
  };
  const lineTo = (output: Output) => (text: string) => {
    progress("");
    output.write(`${text}\n`);
  };
  return { print: lineTo(stdout), note: lineTo(stderr), progress };
}

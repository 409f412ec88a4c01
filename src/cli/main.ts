#!/usr/bin/env node
import { run } from "./run.js";
import { outputTo } from "./terminal.js";

// The first signal asks the command to stop, so that it can log out. A second one ends the process.
const stop = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());

for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early.
    if (error.code !== "EPIPE") throw error;
  });
}

const output = outputTo(process.stdout, process.stderr);
run(process.argv.slice(2), { env: process.env, signal: stop.signal, ...output }).then((exitCode) => {
  output.progress?.("");
  process.exitCode = exitCode;
});

// npm run test:model -- <count> [first seed] [protocol]
import { PROTOCOLS, playSeed, protocolOf } from "./play.js";

const [count, first] = [process.argv[2] ?? 1000, process.argv[3] ?? 1].map(Number);
const only = process.argv[4];
if (![count, first].every(Number.isSafeInteger) || count < 1 || (only && !PROTOCOLS.includes(only))) {
  console.error(`Usage: npm run test:model -- <count> [first seed] [${PROTOCOLS.join(" | ")}]`);
  process.exit(2);
}

let failures = 0;
for (let done = 1; done <= count; done++) {
  const seed = first + done - 1;
  await playSeed(only ?? protocolOf(seed), seed).catch((error) => {
    failures++;
    console.error(`\n${error.message}\n`);
  });
  if (done % 1000 === 0 || done === count)
    console.log(`Seeds ${first} to ${seed}: ${failures} of ${done} failed.`);
}
process.exitCode = failures > 0 ? 1 : 0;

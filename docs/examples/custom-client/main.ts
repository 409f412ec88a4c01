import { clientContract } from "fm-entities/testing";
import { MemoryClient } from "./memory-client.js";

const checks = clientContract({
  createClient: () => new MemoryClient({ Scratch: { Name: "text", Amount: "number" } }),
  layout: "Scratch",
  textField: "Name",
  numberField: "Amount",
});

for (const { name, skipped, run } of checks) {
  if (!skipped) await run();
  console.log(skipped ? `skip  ${name} (${skipped})` : `ok    ${name}`);
}

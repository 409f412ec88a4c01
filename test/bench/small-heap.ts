// Runs in a process whose heap is limited, and prints the most that it held.
import assert from "node:assert/strict";
import { checksum, mapperFor } from "./workload.js";

const [url, task] = process.argv.slice(2);
// Orders have a relation, so the identity maps and the batching state are in play.
const ordersIn = (database) => mapperFor(url, database).repository("Order");

async function* finds(count) {
  const orders = ordersIn("Standard");
  for (let index = 0; index < count; index++) yield orders.find((index % 10_000) + 1);
}

const [orders, expected] =
  task === "stream" ? [ordersIn("Million").stream(), 1_000_000] : [finds(100_000), 100_000];
const start = performance.now();
let [count, sum, mostHeld] = [0, 0, 0];
for await (const order of orders) {
  sum += checksum(order) + (task === "stream" ? (await order.customer).name.length : order.customer.id);
  if (++count % (expected / 20) !== 0) continue;
  globalThis.gc();
  mostHeld = Math.max(mostHeld, process.memoryUsage().heapUsed);
}
assert.ok(count === expected && sum > 0);
console.log(
  `${((performance.now() - start) / 1000).toFixed(0)} s, at most ${(mostHeld / 2 ** 20).toFixed(0)} MB live`,
);

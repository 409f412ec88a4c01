// A user's service, which is compiled and bundled against the packed package. Its argument is the server's URL.
import { createMapper, DataApiClient, Decimal, op } from "fm-entities";
import { type Entities, metadata } from "./entities";

async function main() {
  const client = new DataApiClient({
    url: process.argv[2],
    database: "Test",
    username: "test",
    password: "test",
  });
  const payments = createMapper<Entities>({ metadata, client }).repository("Payment");
  const amount = new Decimal("12345678901234567890123.45");
  await payments.insert(payments.create({ amount, day: "2031-05-06" }));
  const [payment] = await payments.findBy({ amount: op.gte(amount) });
  // @ts-expect-error: the types are exact, not `any`
  payment.day?.toFixed;
  console.log(payment.amount?.toFixed(2), payment.day?.toISODate());
  await client.close();
}
main();

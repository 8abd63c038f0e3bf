// Takes payments over HTTP and keeps each account's balance. It answers 204 only once a payment would survive a crash.
//
//   node scripts/run.mjs examples/service/service.ts bank.db 8080
//   curl localhost:8080 -d '{"id": "p1", "account": "ada", "amount": 5}'
//   curl localhost:8080
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { DataError, defineProcessTableFunction, open, type RowOf, state, t, table } from "ptfsql";

const columns = { id: t.string(), account: t.string(), amount: t.bigint() };

/** A sender that got no answer sends again, so a payment counts only the first time that its id is seen. */
const Balance = defineProcessTableFunction({
  args: { input: table.set({ columns }) },
  state: {
    seen: state.map(t.string(), t.boolean(), { ttl: "7 days" }),
    total: state.value({ balance: t.bigint().default(0) }),
  },
  output: { id: t.string(), balance: t.bigint() },
  eval(ctx, { seen, total }, { input }) {
    if (seen.has(input.id)) return;
    seen.set(input.id, true);
    total.balance += input.amount;
    ctx.collect({ id: input.id, balance: total.balance });
  },
});

const [file = "bank.db", port = "8080"] = process.argv.slice(2);
const db = open({ file, onNotice: ({ message }) => console.error(message) });
await db.execute("CREATE TABLE ledger (account STRING, id STRING, balance BIGINT)");
const payments = await db.createPushSource("payments", { columns });
const job = await db
  .from("payments")
  .partitionBy("account")
  .process(Balance, { uid: "balances" })
  .insertInto("ledger")
  .start();

async function answer(request: IncomingMessage): Promise<[status: number, body?: string]> {
  if (request.method !== "POST") return [200, JSON.stringify(await db.from("ledger").toArray())];
  try {
    await payments.write((await json(request)) as RowOf<typeof columns>);
    return [204];
  } catch (error) {
    return [error instanceof DataError || error instanceof SyntaxError ? 400 : 503, String(error)];
  }
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request);
  response.writeHead(status).end(body);
});
server.listen(Number(port), "127.0.0.1", () =>
  console.log(`listening on port ${(server.address() as AddressInfo).port}`),
);

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => job.stop());
try {
  await job.done;
} finally {
  server.close();
  await db.close();
}

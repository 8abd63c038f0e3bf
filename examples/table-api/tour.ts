// Each way to call a function through the Table API. In a checkout: node scripts/run.mjs examples/table-api/tour.ts
import { open, type Table, t } from "ptfsql";
import { CustomAggregation, ListChanges } from "../teaching/changelogs.ts";
import { Joiner, OrderGenerator, PaymentGenerator } from "../teaching/custom-join.ts";
import { Greeting, GreetingWithFollowUp, GreetingWithMemory } from "../teaching/greetings.ts";
import { TableFilter } from "../teaching/table-filter.ts";

async function show<R>(title: string, table: Table<R>): Promise<void> {
  console.log(`-- ${title}`);
  for await (const { kind, row } of table.execute()) console.log(kind, JSON.stringify(row));
}

const db = open();

const names = db.fromValues(["Bob", "Alice", "Bob"]).as("name");
await show("row semantics", names.process(Greeting));
await show("set semantics", names.partitionBy("name").process(GreetingWithMemory));

await db.createSource(
  "visits",
  { columns: { name: t.string(), ts: t.timestampLtz() }, watermark: { column: "ts", delay: "1 s" } },
  [
    { name: "Bob", ts: 0 },
    { name: "Alice", ts: 30_000 },
    { name: "Bob", ts: 90_000 },
  ],
);
const followUps = db.from("visits").partitionBy("name").process(GreetingWithFollowUp, { on_time: "ts" });
await show("time and timers", followUps);

// `rowtime` is the event time of a call's result, so the next call can have timers too.
await show(
  "chained calls, the second by name",
  followUps.partitionBy("name").process("InactivityAlert", { timeout: 45_000, on_time: "rowtime" }),
);

const scores = db
  .fromValues([
    ["Bob", 23],
    ["Alice", 142],
    ["Alice", 2],
    ["Bob", -1],
  ])
  .as("name", "score");
await show("a scalar argument", scores.process(TableFilter, { threshold: 100 }));
await show(
  "the same, with the table as an argument",
  db.fromCall(TableFilter, { input: scores, threshold: 100, uid: "high" }),
);

const totals = scores.groupBy("name").select("name, SUM(score) AS score");
await show(
  "updating input",
  totals.partitionBy("name").process(ListChanges).filter("flag IN (?, ?)", ["INSERT", "UPDATE_AFTER"]),
);
await show("updating output", scores.partitionBy("name").process(CustomAggregation));

await show(
  "two tables, each from a function without one",
  db.fromCall(Joiner, {
    order: db.fromCall(OrderGenerator).partitionBy("id"),
    payment: db.fromCall(PaymentGenerator).partitionBy("orderId"),
  }),
);
await db.close();

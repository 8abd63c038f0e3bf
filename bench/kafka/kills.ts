/**
 * Kills an exactly-once job from topic to topic many times, and the broker under it, and checks the results.
 *
 *   npm run build && node scripts/run.mjs bench/kafka/kills.ts [KILLS [BROKER_RESTARTS]]
 */
import assert from "node:assert/strict";
import { resolve } from "node:path";
import { withBroker } from "./with-broker.ts";

process.env.PTFSQL_COMMAND ??= resolve("dist/cli.js");
const { runWithKills } = await import("../../test/kafka/support/kills.ts");
const [kills = 50, restarts = 2] = process.argv.slice(2).map(Number);

await withBroker(async (broker) => {
  const { expected, committed, output } = await runWithKills(broker, { kills, restarts, random: Math.random });
  assert.deepEqual(committed, expected);
  const aborted = (await broker.java("read_uncommitted", output)).length - committed.length;
  console.log(
    `${kills} kills, ${restarts} of the broker: each of ${expected.length} results is there once; ${aborted} messages were aborted`,
  );
});

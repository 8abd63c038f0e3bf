/**
 * How many messages a second a durable job reads from a local topic through a function, start-up included.
 *
 *   npm run build && node scripts/run.mjs bench/kafka/throughput.ts [MESSAGES]
 */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { topicsOn, withOptions } from "../../test/kafka/support/topics.ts";
import { scratch } from "../../test/support/session.ts";
import { measure } from "../race/measure.ts";
import { withBroker } from "./with-broker.ts";

const MESSAGES = Number(process.argv[2] ?? 3_000_000);
const COLUMNS = "id BIGINT, sensor INT, reading DOUBLE, site STRING";

const RUNNING_MEAN = `
import { defineProcessTableFunction, state, t, table } from "ptfsql";
export default defineProcessTableFunction({
  args: { input: table.set({ columns: { id: t.bigint(), reading: t.double() } }) },
  state: { totals: state.value({ count: t.int().default(0), sum: t.double().default(0) }) },
  output: { id: t.bigint(), mean: t.double() },
  eval(ctx, { totals }, { input }) {
    totals.count++;
    totals.sum += input.reading;
    ctx.collect({ id: input.id, mean: totals.sum / totals.count });
  },
});`;

await withBroker(async (broker) => {
  const topic = await topicsOn(broker).create({ partitions: 4 });
  const readings = `CREATE TABLE readings (${COLUMNS}) ${withOptions({
    connector: "kafka",
    topic,
    "properties.bootstrap.servers": broker.address,
    "scan.startup.mode": "earliest-offset",
    "scan.bounded.mode": "latest-offset",
    format: "json",
  })};`;
  const generated = withOptions({
    connector: "datagen",
    "rows-per-second": 1e9,
    "fields.id.kind": "sequence",
    "fields.id.start": 1,
    "fields.id.end": MESSAGES,
    "fields.sensor.min": 1,
    "fields.sensor.max": 10_000,
    "fields.reading.min": 0,
    "fields.reading.max": 100,
    "fields.site.length": 12,
  });
  const folder = scratch({
    "mean.ts": RUNNING_MEAN,
    "write.sql": `${readings} CREATE TABLE generated (${COLUMNS}) ${generated}; INSERT INTO readings SELECT * FROM generated`,
    "read.sql": `${readings} CREATE FUNCTION Mean AS './mean.ts';
      CREATE TABLE last (id BIGINT) WITH ('connector' = 'filesystem', 'path' = 'last.csv', 'format' = 'csv');
      INSERT INTO last SELECT id FROM Mean(input => TABLE readings PARTITION BY sensor, uid => 'mean') WHERE id = ${MESSAGES}`,
  });
  for (const step of ["write", "read"]) {
    const { wall, cpu, memory } = measure(
      [process.execPath, resolve("dist/cli.js"), "--db", `${step}.db`, `${step}.sql`],
      folder,
    );
    const rate = (seconds: number): string => Math.round(MESSAGES / seconds).toLocaleString("en");
    console.log(
      `${step}: ${wall.toFixed(1)} s, ${cpu.toFixed(1)} s CPU, ${memory.toFixed(0)} MB; ${rate(wall)} messages a second, ${rate(cpu)} a CPU second`,
    );
  }
  assert.equal(readFileSync(join(folder, "last.csv"), "utf8"), `${MESSAGES}\n`);
});

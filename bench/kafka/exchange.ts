/**
 * ptfsql and Flink's own Kafka connector each write every type in each format, and read what the other wrote.
 * With --record, Flink's bytes become the fixtures of test/avro.
 *
 *   node scripts/run.mjs bench/kafka/exchange.ts [--record]
 */
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { installFlink } from "../../src/flink/install.ts";
import { COLUMNS, ROWS, TIME_COLUMNS } from "../../test/avro/every-type.ts";
import { startRegistry } from "../../test/kafka/support/registry.ts";
import { topicsOn, withOptions } from "../../test/kafka/support/topics.ts";
import { runSql, scratch } from "../../test/support/session.ts";
import { withBroker } from "./with-broker.ts";

const PARTITIONS = 3;

const flink = await installFlink({
  project: resolve("flink"),
  version: "2.2.0",
  profiles: ["kafka", "avro-confluent"],
  notify: ({ message }) => console.error(message),
  signal: new AbortController().signal,
});
const registry = await startRegistry();

const CASES = [
  {
    name: "avro-confluent",
    columns: COLUMNS,
    options: { format: "avro-confluent", "avro-confluent.url": registry.url },
  },
  { name: "avro", columns: COLUMNS, options: { format: "avro" } },
  {
    name: "avro with local timestamps",
    columns: TIME_COLUMNS,
    options: { format: "avro", "avro.timestamp_mapping.legacy": "false" },
  },
  { name: "json", columns: TIME_COLUMNS, options: { format: "json" } },
  // Without a literal, Flink cannot read the NULL timestamps that it writes itself.
  { name: "csv", columns: TIME_COLUMNS, options: { format: "csv", "csv.null-literal": "none" } },
];

await withBroker(async (broker) => {
  const topics = topicsOn(broker);
  const table = (topic: string, columns: string, options: object): string =>
    `CREATE TABLE \`${topic}\` (${columns}) ${withOptions({
      connector: "kafka",
      topic,
      "properties.bootstrap.servers": broker.address,
      "properties.group.id": "exchange",
      "scan.startup.mode": "earliest-offset",
      "scan.bounded.mode": "latest-offset",
      ...options,
    })}`;
  const copy = (from: string, to: string): string => `INSERT INTO \`${to}\` SELECT * FROM \`${from}\``;
  const contents = async (topic: string): Promise<string[]> => {
    const partitions = await Promise.all(Array.from({ length: PARTITIONS }, (_, index) => topics.read(topic, index)));
    return partitions.flatMap((messages, partition) =>
      messages.map(
        ({ key, value }: { key: Buffer; value: Buffer }) =>
          `${partition} ${key.toString("hex")} ${value.toString("hex")}`,
      ),
    );
  };

  const runs = [];
  for (const one of CASES) {
    const rows = await topics.create({ messages: ROWS });
    const [ours, theirs, ourCopy, theirCopy] = await Promise.all(
      [1, 2, 3, 4].map(() => topics.create({ partitions: PARTITIONS })),
    );
    const keyed = { ...one.options, "key.format": "raw", "key.fields": "id" };
    const tables = [
      table(rows, one.columns, { format: "json" }),
      ...[ours, theirs, ourCopy, theirCopy].map((topic) => table(topic, one.columns, keyed)),
    ];
    await runSql([...tables, copy(rows, ours)].join(";"));
    runs.push({ ...one, tables, rows, ours, theirs, ourCopy, theirCopy });
  }

  const inserts = runs.flatMap(({ rows, ours, theirs, theirCopy }) => [copy(rows, theirs), copy(ours, theirCopy)]);
  const statements = [
    ...runs.flatMap(({ tables }) => tables),
    `EXECUTE STATEMENT SET BEGIN ${inserts.join("; ")}; END`,
  ];
  const script = join(scratch({ "job.sql": statements.join("\n\n") }), "job.sql");
  const java = ["-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error"];
  const classPath = [flink.classPath, flink.bridge].join(delimiter);
  await promisify(execFile)(flink.java, [...java, "-cp", classPath, "bench/kafka/Statements.java", script]);

  const fixtures: Record<string, object> = {};
  for (const { name, tables, rows, ours, theirs, ourCopy, theirCopy } of runs) {
    const read = async (topic: string) => (await runSql([...tables, `SELECT * FROM \`${topic}\``].join(";"))).sort();
    await runSql([...tables, copy(theirs, ourCopy)].join(";"));
    const flinks = await contents(theirs);
    assert.equal(flinks.length, ROWS.length);
    assert.deepEqual(await read(theirs), await read(rows), `${name}: ptfsql reads what Flink wrote`);
    assert.deepEqual(
      await contents(theirCopy),
      flinks,
      `${name}: Flink reads what ptfsql wrote, and writes it as before`,
    );
    assert.deepEqual(await contents(ours), flinks, `${name}: both write the same bytes to the same partitions`);
    assert.deepEqual(await contents(ourCopy), flinks, `${name}: ptfsql writes Flink's messages again as they were`);
    console.log(`${name}: each reads the other's ${flinks.length} messages, whose bytes and partitions are the same`);
    const messages = flinks
      .map((line) => line.split(" "))
      .map(([partition, key, value]) => ({ partition: Number(partition), key, value }));
    if (name.startsWith("avro")) fixtures[name] = { schema: registry.versions(`${theirs}-value`)[0], messages };
  }
  if (process.argv.includes("--record"))
    writeFileSync("test/avro/written-by-flink.json", `${JSON.stringify(fixtures, null, 2)}\n`);
}).finally(() => registry.close());

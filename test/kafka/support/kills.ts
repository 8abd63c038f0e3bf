import { setTimeout } from "node:timers/promises";
import { start } from "../../support/command.ts";
import { scratch } from "../../support/session.ts";
import { topicsOn, withOptions } from "./topics.ts";

const COUNTER = `
import { defineProcessTableFunction, state, t, table } from "ptfsql";
export default defineProcessTableFunction({
  args: { input: table.set({ columns: { id: t.int() } }) },
  state: { seen: state.value({ count: t.int().default(0) }) },
  output: { id: t.int(), nth: t.int() },
  eval: (ctx, { seen }, { input }) => ctx.collect({ id: input.id, nth: ++seen.count }),
});`;

const KEYS = 12;
const CHUNK = 200;

/**
 * Runs a job that numbers each key's messages, from topic to topic and exactly once, while messages keep coming. The job is
 * killed `kills` times, a little while after it has shown results, and the broker is killed under it `restarts` times.
 * Gives the results that there should be, those that Kafka's own read_committed consumer sees, and their topic.
 */
export async function runWithKills(broker, { kills, restarts, random }) {
  const topics = topicsOn(broker);
  const [input, output] = [await topics.create({ partitions: 3 }), await topics.create({ partitions: 3 })];
  const common = { connector: "kafka", "properties.bootstrap.servers": broker.address, format: "csv" };
  const script = `
    SET 'execution.checkpointing.interval' = '50 ms';
    CREATE FUNCTION Counter AS './counter.ts';
    CREATE TEMPORARY TABLE i (k INT, id INT) ${withOptions({ ...common, topic: input, "scan.startup.mode": "earliest-offset", "scan.bounded.mode": "${end}", "properties.group.id": input })};
    CREATE TABLE o (k INT, id INT, nth INT) ${withOptions({ ...common, topic: output, "key.format": "raw", "key.fields": "k", "sink.delivery-guarantee": "exactly-once", "sink.transactional-id-prefix": output })};
    CREATE TABLE shown (k INT, id INT, nth INT) WITH ('connector' = 'print');
    CREATE VIEW numbered AS SELECT * FROM Counter(input => TABLE i PARTITION BY k, uid => 'counter');
    EXECUTE STATEMENT SET BEGIN INSERT INTO o SELECT * FROM numbered; INSERT INTO shown SELECT * FROM numbered; END;`;
  const cwd = scratch({ "counter.ts": COUNTER, "job.sql": script });
  const run = (end) => start(["--db", "job.db", "--var", `end=${end}`, "job.sql"], { cwd });

  let sent = 0;
  const feed = async () => {
    const ids = Array.from({ length: CHUNK }, () => sent++);
    await topics.send(
      input,
      ids.map((id) => ({ value: `${id % KEYS},${id}`, partition: id % 3 })),
    );
  };
  /** Keeps the job busy until `milliseconds` after it has shown the first of the new messages. */
  const work = async (job, milliseconds) => {
    const first = sent;
    await feed();
    await job.until(`, ${first}, `);
    for (const end = Date.now() + milliseconds; Date.now() < end; await setTimeout(5)) await feed();
  };

  for (let kill = 1; kill <= kills; kill++) {
    const job = run("unbounded");
    try {
      await work(job, 300 * random());
      if (Math.floor((kill * restarts) / kills) > Math.floor(((kill - 1) * restarts) / kills)) {
        await broker.kill();
        await job.until("trying again");
        await broker.start();
        await work(job, 300 * random());
        await job.until("Kafka is back");
      }
    } finally {
      job.child.kill("SIGKILL");
    }
    const { signal, stderr } = await job.ended;
    if (signal !== "SIGKILL") throw new Error(`the job ended by itself:\n${stderr}`);
  }
  const last = await run("latest-offset").ended;
  if (last.code !== 0) throw new Error(`the last run failed:\n${last.stderr}`);

  const fed = (await broker.java("read_uncommitted", input)).length;
  if (fed !== sent) throw new Error(`the test's own producer wrote ${fed} messages for ${sent}`);

  const expected = Array.from({ length: sent }, (_, id) => `${id % KEYS},${id},${Math.floor(id / KEYS) + 1}`).sort();
  const committed = (await broker.java("read_committed", output)).sort();
  return { expected, committed, output };
}

import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { statementsOf } from "../../bench/bridge/jobs.ts";
import { writeInput } from "../../bench/functions/inputs.ts";
import { WORKLOADS } from "../../bench/functions/workloads.ts";
import { digestOfFolder } from "../../bench/race/digest.ts";
import { ptfsql, start } from "../support/command.ts";
import { scratch } from "../support/session.ts";
import { startCluster, until } from "./cluster.ts";

const ROWS = 150_000;
const THREE = WORKLOADS.slice(0, 3);

/** Holds the job back, so that it is still running when a worker is killed. */
const PACE = `import { defineScalarFunction, t } from "ptfsql";
const never = new Int32Array(new SharedArrayBuffer(4));
export default defineScalarFunction({
  args: { n: t.bigint() },
  output: t.boolean(),
  eval: ({ n }) => n % 100 !== 0 || Atomics.wait(never, 0, 0, 10) === "timed-out",
});`;

const folder = scratch({ "pace.ts": PACE });
const events = join(folder, "events.csv");
let cluster;

function script(workloads, input, results, options) {
  const { functions, job } = statementsOf(workloads, input, join(folder, results), options);
  return [...functions, ...job].join(";\n");
}

const digest = (results, name) =>
  existsSync(join(folder, results, name)) && digestOfFolder(join(folder, results, name));
const digests = (results) => THREE.map(({ name }) => digest(results, name));

const onCluster = (parallelism, settings = {}) => [
  "--engine",
  "flink",
  ...Object.entries({
    "rest.address": "127.0.0.1",
    "rest.port": cluster.port,
    "parallelism.default": parallelism,
    "execution.checkpointing.interval": "1 s",
    "execution.checkpointing.dir": `file://${folder}/checkpoints`,
    ...settings,
  }).flatMap((entry) => ["--set", entry.join("=")]),
];

const stateOf = async (job) => (await cluster.get(`/jobs/${job}`)).state;

beforeAll(async () => {
  writeInput("events.csv", events, ROWS);
  expect(await ptfsql(["-e", script(THREE, events, "embedded")])).toMatchObject({ code: 0 });
  expect(digest("embedded", "running")).toMatch(`${ROWS} rows`);
  cluster = await startCluster("2.2.0");
});

afterAll(() => cluster?.stop());

test("at parallelism 4 the workloads give the embedded engine's results", async () => {
  const { code, stdout, stderr } = await ptfsql([...onCluster(4), "--detach", "-e", script(THREE, events, "plain")]);
  const job = stdout.trim();
  expect(stderr).toContain(`job ${job} is running on Flink 2.2.0: http://127.0.0.1:${cluster.port}/#/job/${job}`);
  expect(code).toBe(0);
  await until(async () => /FINISHED|FAILED/.test(await stateOf(job)));
  expect((await cluster.get(`/jobs/${job}`)).vertices.map(({ parallelism }) => parallelism)).toContain(4);
  expect(digests("plain")).toEqual(digests("embedded"));
});

test("a job that is stopped with a savepoint keeps its state at another parallelism", async () => {
  const lines = readFileSync(events, "utf8").split(/(?<=\n)/);
  const inbox = join(folder, "inbox");
  mkdirSync(inbox);
  const sql = script(THREE.slice(0, 1), inbox, "rescaled", ", 'source.monitor-interval' = '200 ms'");
  const runUpTo = async (from, to, parallelism, settings) => {
    writeFileSync(join(folder, "next"), lines.slice(from, to).join(""));
    renameSync(join(folder, "next"), join(inbox, `${from}.csv`));
    const savepoints = { "execution.checkpointing.savepoint-dir": `file://${folder}/savepoints` };
    const run = start([...onCluster(parallelism, { ...savepoints, ...settings }), "-e", sql]);
    await run.until("is running");
    await until(() => run.child.exitCode !== null || Number.parseInt(digest("rescaled", "running"), 10) >= to);
    run.child.kill("SIGTERM");
    const { code, stderr } = await run.ended;
    expect([code, stderr]).toEqual([143, expect.stringContaining("stopped with a savepoint")]);
    return /--set (\S+)=(\S+)/.exec(stderr);
  };
  const [, key, savepoint] = await runUpTo(0, ROWS / 2, 4);
  await runUpTo(ROWS / 2, ROWS, 3, { [key]: savepoint });
  expect(digest("rescaled", "running")).toBe(digest("embedded", "running"));
});

test("flink run takes the JAR, and needs none of the script's files", async () => {
  const cwd = scratch({
    "in.csv": "id,word\n1,a\n2,b\n",
    "shout.ts": `import { defineScalarFunction, t } from "ptfsql";
      export default defineScalarFunction({ args: { word: t.string() }, output: t.string(), eval: ({ word }) => word.toUpperCase() });`,
    "job.sql": `CREATE FUNCTION Shout AS './shout.ts';
      CREATE TABLE shouted WITH ('connector' = 'filesystem', 'path' = '${folder}/jar/shouted', 'format' = 'csv')
        AS SELECT id, Shout(word) AS word FROM 'in.csv';`,
  });
  const jar = join(folder, "job.jar");
  const written = await ptfsql(["--engine", "flink", "--flink-version", "2.2", "--jar", jar, "job.sql"], { cwd });
  expect([written.code, written.stderr]).toEqual([0, expect.stringContaining("with 1 job for Flink 2.2.0")]);
  const expected = digestOfFolder(scratch({ rows: "1,A\n2,B\n" }));
  renameSync(cwd, `${cwd}-moved`);
  expect(await cluster.flink("run", jar)).toEqual([0, null]);
  await until(async () => (await cluster.get("/overview"))["jobs-running"] === 0);
  expect(digest("jar", "shouted")).toBe(expected);
});

test("the results are the same when a TaskManager is killed", async () => {
  const paced = script(THREE, events, "killed").replace(
    /EXECUTE STATEMENT SET.*/s,
    (job) => `CREATE FUNCTION Pace AS '${folder}/pace.ts';
      CREATE VIEW paced AS SELECT * FROM events WHERE Pace(cents); ${job.replaceAll("TABLE events", "TABLE paced")}`,
  );
  const run = start([...onCluster(4), "-e", paced]);
  const [, job] = /job (\w+) is/.exec((await run.until("is running")).stderr);
  // Rows are in the sink once a checkpoint holds state.
  await until(() => run.child.exitCode !== null || Number.parseInt(digest("killed", "running"), 10) > 0);
  cluster.workers[0].kill("SIGKILL");
  expect(await run.ended).toMatchObject({ code: 0 });
  expect((await cluster.get(`/jobs/${job}/checkpoints`)).counts.restored).toBeGreaterThan(0);
  expect(digests("killed")).toEqual(digests("embedded"));
});

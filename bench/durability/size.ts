// State far larger than memory: node scripts/run.mjs bench/durability/size.ts [SCALE] [keys|entries|elements|timers]...
// A scale of 0.1 runs a tenth of the rows. The exit code is 1 if a result is wrong or a limit is passed.
import { equal } from "node:assert";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { start } from "../../test/support/command.ts";
import { scratch } from "../../test/support/session.ts";

const MOST_MEGABYTES = 512;
const FUNCTIONS = fileURLToPath(new URL("functions.ts", import.meta.url));
const REPORT_USAGE = `process.on("exit", () => console.error("usage", JSON.stringify(process.resourceUsage())))`;

const [scale = "1", ...chosen] = process.argv.slice(2);
const millions = (count: number): number => Math.round(count * 1e6 * Number(scale));

/** Rows whose keys all differ and come in no order. The last row moves the watermark by a day. */
const numbers = (rows: number): string => `
  CREATE TEMPORARY TABLE numbers (
    id BIGINT, k AS MOD(id * 387420489, 1099511627776), is_last AS id = ${rows},
    ts AS TO_TIMESTAMP_LTZ(IF(id = ${rows}, 86400000, 0), 3), WATERMARK FOR ts AS ts
  ) WITH ('connector' = 'datagen', 'fields.id.kind' = 'sequence', 'fields.id.start' = '1', 'fields.id.end' = '${rows}',
          'rows-per-second' = '1000000000');`;

function check(holds: boolean, claim: string): void {
  console.log(`  ${holds ? "ok" : "FAILED"}: ${claim}`);
  if (!holds) process.exitCode = 1;
}

async function measure(label: string, file: string, sql: string, expected: string) {
  const functions = ["Keys", "Entries", "Elements", "Timers"].map(
    (name) => `CREATE TEMPORARY FUNCTION ${name} AS '${FUNCTIONS}#${name}';`,
  );
  const started = performance.now();
  const { child, ended } = start(["--db", file, "--format", "json", "-e", functions.join("") + sql], {
    env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_USAGE)}` },
  });
  let firstOutput = Number.NaN;
  child.stdout.once("data", () => (firstOutput = (performance.now() - started) / 1000));
  const { code, stdout, stderr } = await ended;
  const wall = (performance.now() - started) / 1000;
  equal(code, 0, stderr);
  equal(stdout.trim(), expected);
  const usage = JSON.parse(stderr.slice(stderr.lastIndexOf("usage ") + 6).split("\n")[0]);
  const [cpu, megabytes] = [(usage.userCPUTime + usage.systemCPUTime) / 1e6, usage.maxRSS / 1024];
  const fileMegabytes = statSync(file).size / 2 ** 20;
  console.log(`${label}: ${wall.toFixed(1)} s, ${cpu.toFixed(2)} s CPU, a file of ${fileMegabytes.toFixed(0)} MB`);
  check(megabytes < MOST_MEGABYTES, `${megabytes.toFixed(0)} MB resident, of ${MOST_MEGABYTES}`);
  return { cpu, firstOutput };
}

async function inNewFile<T>(use: (file: string) => Promise<T>): Promise<T> {
  const folder = scratch();
  return use(join(folder, "app.db")).finally(() => rmSync(folder, { recursive: true }));
}

const keysOf = (table: string): string => `SELECT result FROM Keys(input => ${table} PARTITION BY k, uid => 'size')`;
const fillKeys = (file: string, rows: number) =>
  measure(`${rows} keys`, file, numbers(rows) + keysOf("(SELECT k FROM numbers)"), "");

/** One of the functions that end with a count of what they hold. */
const counting = (label: string, query: string) => () =>
  inNewFile((file) =>
    measure(`${millions(10)} ${label}`, file, numbers(millions(10)) + query, `{"result":${millions(10)}}`),
  );

const BENCHMARKS: Record<string, () => Promise<unknown>> = {
  async keys() {
    const few = await inNewFile((file) => fillKeys(file, millions(2)));
    await inNewFile(async (file) => {
      const ratio = (await fillKeys(file, millions(20))).cpu / few.cpu / 10;
      check(ratio <= 2, `ten times the keys take ${ratio.toFixed(2)} times the CPU time for each row, of 2`);
      const oldKey = keysOf("(SELECT CAST(387420489 AS BIGINT) * 1 AS k)");
      const { firstOutput } = await measure("resuming", file, oldKey, `{"result":2}`);
      check(firstOutput < 1, `the first output after ${firstOutput.toFixed(2)} s, of 1`);
    });
  },
  entries: counting("map entries of one key", "SELECT result FROM Entries(input => TABLE numbers, uid => 'size')"),
  elements: counting("list elements of one key", "SELECT result FROM Elements(input => TABLE numbers, uid => 'size')"),
  timers: counting(
    "timers due at once",
    `SELECT COUNT(*) AS result FROM TUMBLE(
       (SELECT rowtime FROM Timers(input => TABLE numbers PARTITION BY k, on_time => DESCRIPTOR(ts), uid => 'size')),
       DESCRIPTOR(rowtime), INTERVAL '2' HOUR) GROUP BY window_start, window_end`,
  ),
};

for (const name of chosen.length > 0 ? chosen : Object.keys(BENCHMARKS)) await BENCHMARKS[name]();

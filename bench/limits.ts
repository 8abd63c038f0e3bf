/**
 * Passes each limit with the built command, whose memory is capped at 512 MB, and shows what the refusal cost.
 *
 *   node scripts/run.mjs bench/limits.ts [PART OF A NAME]
 */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const COMMAND = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const CAP_KILOBYTES = 512 * 1024;
const MOST_SECONDS = 2;
const REPORT_USAGE = `process.on("exit", () => require("node:fs").writeSync(3, JSON.stringify(process.resourceUsage())));`;

/** A file starts with `start`, goes on with `filler` well past every limit, and is then padded to 1 GB. */
type Trial = readonly [name: string, setting: string, file: string, start: string, filler: string];

const numbered = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join(",");

const TRIALS: readonly Trial[] = [
  ["CSV with an unclosed quote", "row-size", "in.csv", 'a,b\n1,"', "2,some text\n"],
  ["CSV with no line break", "row-size", "in.csv", "a,b\n1,", "x"],
  ["CSV with no end to its header", "row-size", "in.csv", "", "x"],
  ["CSV with too many columns", "columns", "in.csv", `${numbered(100_000, (index) => `c${index}`)}\n`, "1,2\n"],
  ["CSV of only commas", "columns", "in.csv", "", ","],
  ["JSON with an unclosed string", "row-size", "in.jsonl", '{"a":1}\n{"b":"', "x"],
  ["JSON with an endless array", "row-size", "in.jsonl", '{"b":[', "1,"],
  ["JSON with endless objects", "row-size", "in.jsonl", '{"b":[', '{"k":{}},'],
  ["JSON nested too deeply", "json-depth", "in.jsonl", '{"b":', "["],
  ["a log with no line break", "row-size", "in.log", "", "x"],
  ["a statement too long", "statement-size", "in.sql", "SELECT 1 IN (", "1, "],
  ["a statement with an unclosed string", "statement-size", "in.sql", "SELECT '", "x"],
  ["a statement nested too deeply", "sql-depth", "in.sql", `SELECT ${"(".repeat(100_000)}1;`, ""],
  ["a statement with too many columns", "columns", "in.sql", `SELECT ${numbered(5000, String)};`, ""],
];

const folder = mkdtempSync(join(tmpdir(), "ptfsql-limits-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, "usage.cjs"), REPORT_USAGE);

function attempt(name: string, setting: string, args: readonly string[]): void {
  const started = performance.now();
  const command = [process.execPath, "--require", "./usage.cjs", COMMAND, ...args];
  const { status, stderr, output } = spawnSync(
    "sh",
    ["-c", `ulimit -d ${CAP_KILOBYTES}; exec "$@"`, "sh", ...command],
    {
      cwd: folder,
      encoding: "utf8",
      stdio: ["ignore", "ignore", "pipe", "pipe"],
    },
  );
  const wall = (performance.now() - started) / 1000;
  const usage: NodeJS.ResourceUsage = JSON.parse(output[3] || "{}");
  const seconds = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  const passed = status === 1 && stderr.includes(`'limits.${setting}'`) && seconds < MOST_SECONDS;
  const cost = `${seconds.toFixed(2)} s of processor, ${wall.toFixed(2)} s in all, ${Math.round(usage.maxRSS / 1024)} MB`;
  console.log(`${passed ? "ok  " : "FAIL"} ${name}: ${cost}; ${stderr.trim().split("\n")[0].slice(0, 100)}`);
  if (!passed) process.exitCode = 1;
}

for (const [name, setting, file, start, filler] of TRIALS.filter(([name]) => name.includes(process.argv[2] ?? ""))) {
  const isScript = file.endsWith(".sql");
  writeFileSync(
    join(folder, file),
    Buffer.concat([Buffer.from(start), Buffer.alloc(filler === "" ? 0 : 48 * 2 ** 20, filler)]),
  );
  if (isScript) {
    attempt(name, setting, [file]);
    continue;
  }
  truncateSync(join(folder, file), 2 ** 30);
  attempt(`${name}, inferred`, setting, ["-e", `SELECT * FROM '${file}'`]);
  const columns = file.endsWith(".log") ? "a STRING" : "a INT, b STRING";
  const table = `CREATE TABLE t (${columns}) WITH ('connector' = 'filesystem', 'path' = '${file}')`;
  attempt(`${name}, declared`, setting, ["-e", `${table}; SELECT * FROM t`]);
}

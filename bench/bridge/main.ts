/** `npm run bench:bridge`: TypeScript functions on Flink beside the same functions in Java. docs/running-on-flink.md has the method. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { writeInput } from "../functions/inputs.ts";
import { WORKLOADS } from "../functions/workloads.ts";
import { digestOfFolder } from "../race/digest.ts";
import { PTFSQL, prepareFlink } from "../race/engines.ts";
import { type Cost, measure } from "../race/measure.ts";
import { statementsOf } from "./jobs.ts";

const command = new Command("npm run bench:bridge --")
  .argument("[names...]", "workloads", ["running", "sessions", "first-seen"])
  .option("--rows <count>", "rows of a workload", Number, 5_000_000)
  .option("--flink-version <version>", "the Flink to run on", "2.2.0")
  .parse();
const { rows, flinkVersion: version } = command.opts<{ rows: number; flinkVersion: string }>();
const names: string[] = command.processedArgs[0];
const workloads = WORKLOADS.filter(({ name, inputs }) => names.includes(name) && "events.csv" in inputs);
if (workloads.length < names.length) command.error("error: the workloads are running, sessions and first-seen");

const folder = mkdtempSync(join(tmpdir(), "ptfsql-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

// Both sides get the same JVM and the same settings.
const SETTINGS = {
  "parallelism.default": "1",
  "pipeline.object-reuse": "true",
  "table.local-time-zone": "UTC",
  "table.exec.ptf.late-data": "drop",
  "heartbeat.timeout": "10 min",
};
process.env.PTFSQL_JAVA_OPTIONS = "-XX:+UseParallelGC -Xms2g -Xmx2g";
const inJava = await prepareFlink(version, folder, join(folder, "checkpoints"));
const flags = Object.entries(SETTINGS).flatMap((entry) => ["--set", entry.join("=")]);

function race(workload: (typeof WORKLOADS)[number], input: string): { java: Cost; typescript: Cost } {
  const results = join(folder, "results");
  const { functions, job } = statementsOf([workload], input, results);
  const script = [...functions, ...job].join(";\n");
  const commands = [
    inJava(job, SETTINGS, "2g"),
    [...PTFSQL, "--engine", "flink", "--flink-version", version, ...flags, "-e", script],
  ];
  const [java, typescript] = commands.map((one) => {
    rmSync(results, { recursive: true, force: true });
    return { ...measure(one, folder), digest: digestOfFolder(results) };
  });
  if (java.digest !== typescript.digest)
    throw new Error(`${workload.name}: ${java.digest} in Java, and ${typescript.digest}`);
  return { java, typescript };
}

const [few, many] = [join(folder, "few.csv"), join(folder, "many.csv")];
writeInput("events.csv", few, 100);
writeInput("events.csv", many, rows);
const startUp = race(workloads[0], few);
const seconds = ({ wall, cpu }: Cost): string => `${wall.toFixed(1)} s (${cpu.toFixed(1)} s CPU)`;
console.log(
  `Start-up, which is taken off below: Java ${seconds(startUp.java)}, TypeScript ${seconds(startUp.typescript)}`,
);
for (const workload of workloads) {
  const costs = race(workload, many);
  const report = (clock: "wall" | "cpu"): string => {
    const [java, typescript] = (["java", "typescript"] as const).map(
      (side) => rows / (costs[side][clock] - startUp[side][clock]),
    );
    return `Java ${java.toFixed(0)}, TypeScript ${typescript.toFixed(0)} (${(typescript / java).toFixed(2)})`;
  };
  console.log(`${workload.name.padEnd(12)}rows a second: ${report("wall")}; rows a CPU second: ${report("cpu")}`);
}

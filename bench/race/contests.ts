/** The two kinds of workload: how each is set up, timed on every engine, and checked. */
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { quoteString } from "../../src/core/types.ts";
import { type INPUTS, writeInput } from "../functions/inputs.ts";
import type { WORKLOADS } from "../functions/workloads.ts";
import { writeEvents } from "../nexmark/events.ts";
import { createTables, type Query } from "../nexmark/queries.ts";
import { digestOfFolder, digestsOfPrinted } from "./digest.ts";
import { type OnFlink, onPtfsql } from "./engines.ts";
import { run } from "./measure.ts";
import type { Result, Track } from "./track.ts";

export interface Venue {
  /** Where the inputs are kept. */
  readonly data: string;
  readonly track: Track;
  /** Absent when ptfsql runs alone. */
  readonly peers?: {
    readonly onFlink: OnFlink;
    readonly plainLoops: readonly string[];
    readonly parallelisms: readonly string[];
  };
}

const CHECKED_EVENTS = 50_000;
const UTC = { "table.local-time-zone": "UTC" };
const MINI_BATCH = {
  "table.exec.mini-batch.enabled": "true",
  "table.exec.mini-batch.allow-latency": "2 s",
  "table.exec.mini-batch.size": "50000",
};

/** Makes a file or folder unless an earlier run has. */
function kept({ data }: Venue, name: string, make: (path: string) => void): string {
  const path = join(data, name);
  if (existsSync(path)) return path;
  mkdirSync(data, { recursive: true });
  make(`${path}.part`);
  renameSync(`${path}.part`, path);
  return path;
}

const onFile = (path: string, format: string): string =>
  `WITH ('connector' = 'filesystem', 'path' = ${quoteString(path)}, 'format' = '${format}')`;

/** Every run writes CSV files, takes a checkpoint each five seconds, and must give the same rows. */
export function raceFunction(workload: (typeof WORKLOADS)[number], rows: number, venue: Venue): Result {
  const { name, columns, select } = workload;
  const { track, peers } = venue;
  const results = join(track.folder, "results");
  const inputs = Object.entries(workload.inputs).map(([file, declared]) => {
    const path = kept(venue, `${rows}-${file}`, (part) => writeInput(file as keyof typeof INPUTS, part, rows));
    const [table, extension] = file.split(".");
    const create = `CREATE TABLE ${table} (${declared}, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)
      ${onFile(path, extension === "csv" ? "csv" : "json")}`;
    return { path, create };
  });
  const statements = [
    ...inputs.map(({ create }) => create),
    `CREATE TABLE results (${columns}) ${onFile(results, "csv")}`,
    `INSERT INTO results ${select}`,
  ];
  const settings = { ...UTC, "execution.checkpointing.interval": "5 s" };
  const ours = { ptfsql: onPtfsql(statements, settings) };
  if (peers === undefined) return { name, rows, ptfsql: track.best(name, ours) };

  const digests = new Set<string>();
  const compare = (): void => {
    if (digests.add(digestOfFolder(results)).size > 1)
      throw new Error(`${name}: results differ: ${[...digests].join("; ")}`);
  };
  const setUps = peers.parallelisms.map((parallelism) => [
    `Flink, parallelism ${parallelism}`,
    peers.onFlink(statements, { ...settings, ...workload.flinkSettings, "parallelism.default": parallelism }, "2g"),
  ]);
  const loop = [...peers.plainLoops, name, join(results, "rows.csv"), ...inputs.map(({ path }) => path)];
  return {
    name,
    rows,
    ptfsql: track.best(name, ours, compare),
    flink: track.best(name, Object.fromEntries(setUps), compare),
    plain: track.best(name, { "plain loop": loop }, compare),
  };
}

const nexmarkTables = (venue: Venue, events: number): string[] =>
  createTables(kept(venue, `${events}-nexmark`, (part) => writeEvents(part, { events })));

const insertInto = ({ name, columns, select }: Query, options: string): string[] => [
  `CREATE TABLE ${name} (${columns}) WITH (${options})`,
  `INSERT INTO ${name} ${select}`,
];

/** As the benchmark has it, results are thrown away and a checkpoint is taken every three minutes. */
export function raceNexmark(query: Query, events: number, venue: Venue): Result {
  const { name } = query;
  const { track, peers } = venue;
  const statements = [...nexmarkTables(venue, events), ...insertInto(query, "'connector' = 'blackhole'")];
  const settings = { ...UTC, "execution.checkpointing.interval": "3 min" };
  const result = { name, rows: events, ptfsql: track.best(name, { ptfsql: onPtfsql(statements, settings) }) };
  if (peers === undefined) return result;
  const aggregatesUpdates = query.compare === "final" && query.select.includes("GROUP BY");
  const setUps = peers.parallelisms.flatMap((parallelism) =>
    (aggregatesUpdates ? [false, true] : [false]).map((batches) => [
      `Flink, parallelism ${parallelism}${batches ? ", mini-batch" : ""}`,
      peers.onFlink(statements, { ...settings, "parallelism.default": parallelism, ...(batches && MINI_BATCH) }, "12g"),
    ]),
  );
  return { ...result, flink: track.best(name, Object.fromEntries(setUps)) };
}

/** Since the timed runs keep no rows, the engines print theirs for fewer events. */
export function checkNexmark(queries: readonly Query[], events: number, venue: Venue): void {
  const { track, peers } = venue;
  const checked = queries.filter(({ compare }) => compare !== "nothing");
  if (peers === undefined || checked.length === 0) return;
  const statements = [
    ...nexmarkTables(venue, Math.min(events, CHECKED_EVENTS)),
    ...checked.flatMap((query) => insertInto(query, `'connector' = 'print', 'print-identifier' = '${query.name}'`)),
  ];
  track.clear();
  const commands = [onPtfsql(statements, UTC), peers.onFlink(statements, { ...UTC, "parallelism.default": "1" }, "4g")];
  const [ours, theirs] = commands.map((command) => digestsOfPrinted(run(command, track.folder)));
  for (const { name } of checked) {
    if (!ours.has(name) || ours.get(name) !== theirs.get(name)) {
      throw new Error(
        `${name}: ptfsql gives ${ours.get(name) ?? "nothing"}, and Flink ${theirs.get(name) ?? "nothing"}`,
      );
    }
    console.error(`${name.padEnd(12)}${ours.get(name)} on both engines`);
  }
}

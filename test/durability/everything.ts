// Two days of a database that holds every kind of stored thing. The fixtures are its first day.
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { ManualClock } from "../../src/core/clock.ts";
import { openSession, scratch } from "../support/session.ts";
import { clicks } from "./job.ts";

const keeper = (fields: string) => `
  import { defineProcessTableFunction, state, t, table } from "ptfsql";
  export default defineProcessTableFunction({
    args: { input: table.set({ requireOnTime: true, columns: { page: t.string(), cents: t.int() } }) },
    state: {
      total: state.value({ ${fields} }, { ttl: "1 h" }),
      recent: state.list(t.row({ page: t.string(), share: t.double() })),
      pages: state.map(t.string(), t.array(t.bigint())),
    },
    output: t.string(),
    eval(ctx, { total, recent, pages }, { input }) {
      total.cents += input.cents;
      recent.push({ page: input.page.repeat(100), share: input.cents / 7 });
      if (input.cents % 5 === 0) pages.delete(input.page);
      else pages.set(input.page, [...(pages.get(input.page) ?? []), ctx.time * -1e6]);
      ctx.registerOnTime("quiet", ctx.time + 9000);
      ctx.registerOnProcessingTime("wall", 2_000_000);
      for (let delay = 1; delay <= 3; delay++) ctx.registerOnTime(ctx.time + 20_000 * delay);
    },
    onTimer(ctx, { total, recent, pages }) {
      ctx.collect(JSON.stringify([total, recent.toArray().map(({ page, share }) => page.length * share), [...pages]]));
    },
  });`;

const KEEPER = keeper("since: t.string().default('today'), cents: t.bigint().default(0)");

const CLICKS = clicks(90, 4)
  .replaceAll("u3", "ü€😀")
  .split(/(?<=\n)/);

const SET_UP = `
  CREATE DATABASE shop;
  CREATE FUNCTION Keeper AS '\${folder}/keeper.ts';
  CREATE TABLE clicks (name STRING, page STRING, cents INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '2' SECOND)
    WITH ('connector' = 'filesystem', 'path' = '\${folder}/clicks.csv', 'format' = 'csv');
  CREATE TABLE copied (name STRING, cents INT)
    WITH ('connector' = 'filesystem', 'path' = '\${folder}/copied.csv', 'format' = 'csv');
  CREATE TABLE piped (word STRING) WITH ('connector' = 'stdin', 'format' = 'csv');
  CREATE TABLE totals (name STRING PRIMARY KEY NOT ENFORCED, cents INT);
  CREATE VIEW dear AS SELECT * FROM clicks WHERE cents > 70;
  CREATE TABLE shop.kinds (
    a BOOLEAN, b BIGINT, c DOUBLE, d DECIMAL(30, 2), e STRING, f BYTES, g DATE, h TIME, i TIMESTAMP(9),
    j TIMESTAMP_LTZ(3), k ARRAY<INT>, l MAP<STRING, INT>, m ROW<x INT, y STRING>);`;

const KINDS = `INSERT INTO shop.kinds SELECT TRUE, 9007199254740993, -1.5E-7, 12345678901234567890.12, 'é€', x'00ff',
  DATE '2026-05-01', TIME '10:00:01', TIMESTAMP '2026-05-01 10:00:00.123456789', TO_TIMESTAMP_LTZ(5, 3), ARRAY[1, 2],
  MAP['k', 1], ROW(1, 'y');`;

const window = (kind: string, sizes: string) =>
  `${kind}(TABLE clicks${kind === "SESSION" ? " PARTITION BY name" : ""}, DESCRIPTOR(ts), ${sizes})`;

const JOBS = {
  function: "SELECT * FROM Keeper(input => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts), uid => 'keeper')",
  files: "INSERT INTO copied SELECT name, cents FROM dear",
  upserts: "INSERT INTO totals SELECT name, SUM(cents) FROM clicks GROUP BY name",
  stdin: "SELECT word, COUNT(*) FROM piped GROUP BY word",
  keys: "SELECT b, COUNT(*) FROM shop.kinds GROUP BY a, b, c, d, e, f, g, h, i, j, k, m",
  pairs: "SELECT COUNT(*) FROM clicks GROUP BY MOD(cents, 2), MOD(cents, 3)",
  aggregate: "SELECT page, COUNT(DISTINCT name), AVG(cents), MAX(ts) FROM clicks GROUP BY page",
  hop: `SELECT page, window_end, SUM(cents) FROM ${window("HOP", "INTERVAL '5' SECOND, INTERVAL '20' SECOND")}
    GROUP BY page, window_start, window_end`,
  session: `SELECT name, window_end, COUNT(*) FROM ${window("SESSION", "INTERVAL '6' SECOND")}
    GROUP BY name, window_start, window_end`,
  over: `SELECT SUM(cents) OVER (PARTITION BY name ORDER BY ts ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM clicks`,
  join: "SELECT a.name, b.name FROM clicks a JOIN dear b ON a.cents = b.cents",
  outer: "SELECT a.name, b.name FROM dear a LEFT JOIN clicks b ON a.cents = b.cents + 1",
  interval: `SELECT a.cents, b.cents FROM clicks a JOIN dear b
    ON a.name = b.name AND a.ts BETWEEN b.ts - INTERVAL '9' SECOND AND b.ts`,
  top: `SELECT page, cents, n FROM (
    SELECT *, ROW_NUMBER() OVER (PARTITION BY page ORDER BY cents DESC) AS n FROM clicks) WHERE n <= 2`,
  pattern: `SELECT * FROM clicks MATCH_RECOGNIZE (PARTITION BY name ORDER BY ts MEASURES A.cents AS low, C.cents AS high
    PATTERN (A B C) DEFINE B AS B.cents > A.cents)`,
};

/** A folder as the first day leaves it, but for the database. */
export const firstFolder = () => scratch({ "clicks.csv": CLICKS.slice(0, 60).join(""), "keeper.ts": KEEPER });

/** Runs every job in a session of its own, and returns what each statement printed. */
async function day(folder: string, before: string, after: string[], flags = {}) {
  const { changes, close } = openSession({
    file: join(folder, "app.db"),
    clock: new ManualClock(1_000_000),
    stdin: Readable.from([Buffer.from("word\nsame\n")]),
    overrides: { variables: new Map([["folder", folder]]) },
  });
  try {
    const printed = {};
    await changes(before);
    for (const [jobName, sql] of Object.entries(JOBS)) printed[jobName] = await changes(sql, { jobName, ...flags });
    for (const sql of after) printed[sql] = await changes(sql).catch((error) => [error.message]);
    return printed;
  } finally {
    close();
  }
}

const FINISHED =
  "SET 'execution.runtime-mode' = 'batch'; SET 'pipeline.name' = 'finished'; SELECT COUNT(*) FROM clicks";

/** Its function starts with a narrower type, so that the file holds state of an earlier version. */
export async function firstDay(folder: string) {
  writeFileSync(join(folder, "keeper.ts"), keeper("cents: t.int().default(0)"));
  await day(folder, SET_UP + KINDS, []);
  writeFileSync(join(folder, "keeper.ts"), KEEPER);
  await day(folder, "", [FINISHED]);
}

export function secondDay(folder: string) {
  appendFileSync(join(folder, "clicks.csv"), CLICKS.slice(60).join(""));
  const after = ["SELECT * FROM totals", "SELECT * FROM shop.kinds", FINISHED];
  return day(folder, SET_UP + KINDS, after, { drain: true });
}

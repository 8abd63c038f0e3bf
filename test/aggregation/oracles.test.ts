import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runSql } from "../support/session.ts";

const RUNS = { seed: 11, numRuns: Number(process.env.PTFSQL_TEST_RUNS ?? 60) };
const BATCH = "SET 'execution.runtime-mode' = 'batch';";
const small = fc.option(fc.integer({ min: -3, max: 6 }), { freq: 6 });
const tuples = (rows) => rows.map((row) => `(${row.map((value) => value ?? "NULL")})`).join();

const bound = (distance, unbounded) => {
  if (distance === null) return `UNBOUNDED ${unbounded}`;
  return distance === 0 ? "CURRENT ROW" : `${Math.abs(distance)} ${distance < 0 ? "PRECEDING" : "FOLLOWING"}`;
};

test("batch window functions agree with SQLite", async () => {
  const distance = fc.option(fc.integer({ min: -3, max: 3 }), { freq: 4 });
  const frames = fc.tuple(distance, distance).filter(([from, to]) => from === null || to === null || from <= to);
  const property = fc.asyncProperty(
    fc.array(fc.tuple(fc.nat(1), small, small), { minLength: 1, maxLength: 150, size: "medium" }),
    fc.constantFrom("ROWS", "RANGE"),
    fc.constantFrom("ASC", "DESC", "ASC NULLS LAST", "DESC NULLS FIRST"),
    frames,
    async (rows, unit, direction, [from, to]) => {
      const setup = `CREATE TABLE t (id INT, k INT, o INT, n INT); INSERT INTO t VALUES ${tuples(rows.map((row, id) => [id, ...row]))};`;
      const sorted = `PARTITION BY k ORDER BY o ${direction}`;
      const query = `SELECT id, SUM(n) OVER f, MIN(n) OVER f, COUNT(*) OVER f, RANK() OVER s, DENSE_RANK() OVER s,
          NTILE(3) OVER u, LAG(n, 2, 9) OVER u, LEAD(n) OVER u
        FROM t WINDOW s AS (${sorted}), u AS (${sorted}, id),
          f AS (${sorted}${unit === "ROWS" ? ", id" : ""} ${unit} BETWEEN ${bound(from, "PRECEDING")} AND ${bound(to, "FOLLOWING")})`;
      const sqlite = new Sqlite().exec(setup);
      const expected = sqlite.prepare(query).raw().all();
      sqlite.close();
      const printed = expected.map((row) => `+I[${row.map((value) => value ?? "<NULL>").join(", ")}]`);
      expect((await runSql(`${BATCH} ${setup} ${query}`)).sort()).toEqual(printed.sort());
    },
  );
  await fc.assert(property, RUNS);
});

test("with no late row, streaming windows agree with batch mode", async () => {
  const seconds = (count) => `INTERVAL '${count}' SECOND`;
  const windows = fc
    .tuple(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 4 }), fc.nat(9))
    .chain(([step, steps, shift]) => {
      const lengths = `${seconds(step)}, ${seconds(step * steps)}, ${seconds(shift - 4)}`;
      const grouped = (call) =>
        `SELECT k, window_start, window_end, COUNT(DISTINCT n), SUM(n), MAX(n) FROM ${call} GROUP BY k, window_start, window_end`;
      const over = (frame) =>
        `SELECT k, n, SUM(n) OVER w, MAX(n) OVER w, COUNT(DISTINCT n) OVER w FROM t WINDOW w AS (PARTITION BY k ORDER BY ts ${frame})`;
      return fc.constantFrom(
        grouped(`TUMBLE(TABLE t, DESCRIPTOR(ts), ${seconds(step)}, ${seconds(shift % step)})`),
        grouped(`HOP(TABLE t, DESCRIPTOR(ts), ${lengths})`),
        grouped(`CUMULATE(TABLE t, DESCRIPTOR(ts), ${lengths})`),
        grouped(`SESSION(TABLE t PARTITION BY k, DESCRIPTOR(ts), ${seconds(step)})`),
        `SELECT * FROM SESSION(TABLE t, DESCRIPTOR(ts), ${seconds(step)})`,
        `SELECT k, HOP_END(ts, ${seconds(step)}, ${seconds(shift + 1)}), SUM(n) FROM t GROUP BY k, HOP(ts, ${seconds(step)}, ${seconds(shift + 1)})`,
        over(`RANGE ${seconds(shift)} PRECEDING`),
        over(`ROWS ${steps} PRECEDING`),
      );
    });
  const property = fc.asyncProperty(
    fc.array(fc.tuple(fc.nat(2), small, fc.nat(3), fc.nat(5)), { minLength: 1, maxLength: 40 }),
    windows,
    // Before and after 1970, and as the clocks go forward in Berlin.
    fc.constantFrom(-20, 1743296380),
    async (steps, query, start) => {
      let now = start;
      const rows = steps.map(([k, n, pause, delay]) => {
        now += pause;
        return [k, n, (now - delay) * 1000];
      });
      const script = `SET 'table.local-time-zone' = 'Europe/Berlin';
        CREATE TABLE t (k INT, n INT, millis BIGINT, ts AS TO_TIMESTAMP_LTZ(millis, 3), WATERMARK FOR ts AS ts - ${seconds(6)});
        INSERT INTO t VALUES ${tuples(rows)}; ${query}`;
      expect((await runSql(script)).sort()).toEqual((await runSql(BATCH + script)).sort());
    },
  );
  await fc.assert(property, RUNS);
});

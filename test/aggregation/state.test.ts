import { describe, expect, test } from "vitest";
import { startJob, TEN_SECONDS_TTL } from "../support/stateful-job.ts";

const CALLS = "COUNT(DISTINCT n), ARRAY_AGG(n)";
const grouped = (call) => `SELECT k, ${CALLS} FROM ${call} GROUP BY k, window_start, window_end`;
const ROWS = "('a', 1, 1), ('b', 2, 3), ('a', 3, 9), ('a', 1, 8), ('a', 4, 2), ('b', 5, 21), ('a', 6, 4), ('a', 7, 20)";

describe("nothing is left once the input has ended", () => {
  test.each([
    grouped("TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND)"),
    grouped("HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '15' SECOND)"),
    grouped("CUMULATE(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '15' SECOND)"),
    grouped("SESSION(TABLE t PARTITION BY k, DESCRIPTOR(ts), INTERVAL '4' SECOND)"),
    "SELECT n, window_end FROM SESSION(TABLE t, DESCRIPTOR(ts), INTERVAL '4' SECOND)",
    `SELECT ${CALLS}, MAX(window_end) FROM TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND) GROUP BY window_start, window_end`,
    "SELECT COUNT(DISTINCT n) OVER (PARTITION BY k ORDER BY ts RANGE INTERVAL '3' SECOND PRECEDING) FROM t",
  ])("%s", async (query) => {
    const job = await startJob(query);
    expect(await job.feed(ROWS, true)).not.toEqual([]);
    expect(job.saved()).toEqual({ stateBytes: 0, timers: 0 });
  });

  test.each([
    `SELECT k, ${CALLS} FROM t GROUP BY k`,
    `SELECT ${CALLS} FROM t`,
    "SELECT MAX(n) OVER (PARTITION BY k ORDER BY s ROWS 1 PRECEDING), RANK() OVER (ORDER BY n) FROM t",
  ])("in batch mode: %s", async (query) => {
    const job = await startJob(query, "SET 'execution.runtime-mode' = 'batch';");
    expect(await job.feed(ROWS, true)).not.toEqual([]);
    expect(job.saved()).toEqual({ stateBytes: 0, timers: 0 });
  });
});

test("a late row is counted in a notice", async () => {
  const job = await startJob(grouped("TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND)"));
  await job.feed(ROWS);
  expect(job.notices.join("\n")).toContain("2 rows were late for a window");
});

describe("by the wall clock", () => {
  test("a group starts again after its TTL, and meanwhile repeats unchanged results", async () => {
    const job = await startJob("SELECT k, COUNT(DISTINCT n) FROM t GROUP BY k", TEN_SECONDS_TTL);
    expect(await job.feed("('a', 1, 0), ('a', 2, 0)")).toEqual(["+I[a, 1]", "-U[a, 1]", "+U[a, 2]"]);
    job.clock.advance(9000);
    expect(await job.feed("('a', 2, 0)")).toEqual(["-U[a, 2]", "+U[a, 2]"]);
    job.clock.advance(10_000);
    expect(await job.feed("('a', 2, 0)")).toEqual(["+I[a, 1]"]);
  });

  test("an OVER partition starts again after its TTL, but keeps the rows that wait", async () => {
    const job = await startJob(
      "SELECT k, SUM(n) OVER (PARTITION BY k ORDER BY ts ROWS 5 PRECEDING) FROM t",
      TEN_SECONDS_TTL,
    );
    expect(await job.feed("('a', 1, 1), ('b', 2, 2), ('b', 4, 9)")).toEqual(["+I[a, 1]", "+I[b, 2]"]);
    job.clock.advance(10_000);
    expect(await job.feed("('a', 8, 20)", true)).toEqual(["+I[b, 6]", "+I[a, 8]"]);
  });

  test.each([
    ["TUMBLE(TABLE t, DESCRIPTOR(pt), INTERVAL '5' SECOND)", ["5, 3", "10, 4"]],
    ["HOP(TABLE t, DESCRIPTOR(pt), INTERVAL '5' SECOND, INTERVAL '10' SECOND)", ["5, 3", "10, 7", "15, 4"]],
    ["SESSION(TABLE t, DESCRIPTOR(pt), INTERVAL '3' SECOND)", ["3, 1", "8, 6"]],
  ])("%s closes", async (call, expected) => {
    const job = await startJob(`SELECT SECOND(window_end), SUM(n) FROM ${call} GROUP BY window_start, window_end`);
    const printed = [];
    for (const [rows, pause] of [
      ["('a', 1, 0)", 4999],
      ["('a', 2, 0)", 1],
      ["('a', 4, 0)", 20_000],
      [undefined, 0],
    ]) {
      printed.push(...(await job.feed(rows)));
      job.clock.advance(pause);
    }
    expect(printed).toEqual(expected.map((row) => `+I[${row}]`));
    expect(job.saved().timers).toBe(0);
  });

  test("a processing-time RANGE lets old rows go", async () => {
    const job = await startJob("SELECT SUM(n) OVER (ORDER BY pt RANGE INTERVAL '5' SECOND PRECEDING) FROM t");
    const printed = [];
    for (const [n, pause] of [
      [1, 5000],
      [2, 1],
      [4, 60_000],
      [8, 0],
    ]) {
      printed.push(...(await job.feed(`('a', ${n}, 0)`)));
      job.clock.advance(pause);
    }
    expect(printed).toEqual(["+I[1]", "+I[3]", "+I[6]", "+I[8]"]);
  });
});

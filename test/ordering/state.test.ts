import { describe, expect, test } from "vitest";
import { startJob, TEN_SECONDS_TTL } from "../support/stateful-job.ts";

const ROWS =
  "('a', 1, 1), ('b', 2, 3), ('a', 3, 2), ('a', 1, 8), ('a', 4, 9), ('a', 2, 10), ('b', 5, 21), ('b', 7, 22)";
const top = (from, window, places) =>
  `SELECT k, n FROM (SELECT *, ROW_NUMBER() OVER (${window}) AS place FROM ${from}) WHERE place <= ${places}`;
const HOPS = "HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '10' SECOND)";
const matching = (rest) => `SELECT * FROM t MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES B.n AS b ${rest})`;

test.each([
  top(HOPS, "PARTITION BY window_start, window_end ORDER BY n", 2),
  top(HOPS, "PARTITION BY k, window_start, window_end ORDER BY ts DESC", 1),
  matching("PATTERN (A+? B) WITHIN INTERVAL '5' SECOND DEFINE B AS B.n > A.n"),
  matching("PATTERN (A+ B) DEFINE A AS AVG(A.n) < 2 AND LISTAGG(A.k) <> 'a,a,a'"),
  "SELECT n FROM t ORDER BY ts",
])("nothing is left once the input has ended: %s", async (query) => {
  const job = await startJob(query);
  expect(await job.feed(ROWS)).not.toEqual([]);
  expect(job.saved().stateBytes).toBeGreaterThan(0);
  await job.feed({}, true);
  expect(job.saved()).toEqual({ stateBytes: 0, timers: 0 });
});

describe("under a TTL", () => {
  test.each([
    ["ORDER BY n", 1, []],
    ["ORDER BY pt", 1, []],
    ["ORDER BY ts DESC", 1, ["-U[a, 1]", "+U[a, 2]"]],
  ])("a ranking with %s starts again", async (order, places, meanwhile) => {
    const job = await startJob(top("t", `PARTITION BY k ${order}`, places), TEN_SECONDS_TTL);
    expect(await job.feed("('a', 1, 0)")).toEqual(["+I[a, 1]"]);
    job.clock.advance(9000);
    expect(await job.feed("('a', 2, 1)")).toEqual(meanwhile);
    job.clock.advance(10_000);
    expect(await job.feed("('a', 3, 2)")).toEqual(["+I[a, 3]"]);
  });
});

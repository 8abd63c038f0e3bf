import { describe, expect, test } from "vitest";
import { startJob, TEN_SECONDS_TTL } from "../support/stateful-job.ts";

const ROWS = {
  t: "('a', 1, 1), ('b', 2, 3), ('a', 3, 9), (NULL, 1, 8), ('a', 4, 2), ('b', 5, 21), ('a', 7, 20)",
  u: "('a', 10, 2), ('c', 20, 3), ('a', 30, 8), ('b', 40, 4), ('b', 50, 20), ('a', 60, 40)",
};
const windows = (table) => `(SELECT * FROM TUMBLE(TABLE ${table}, DESCRIPTOR(ts), INTERVAL '5' SECOND)) AS ${table}`;
const SAME_WINDOW = "t.k = u.k AND t.window_start = u.window_start AND t.window_end = u.window_end";
const NEAR = "t.k = u.k AND t.ts BETWEEN u.ts - INTERVAL '3' SECOND AND u.ts + INTERVAL '4' SECOND";

test.each([
  `SELECT t.n, u.n FROM t JOIN u ON ${NEAR}`,
  `SELECT t.n, u.n FROM t FULL JOIN u ON ${NEAR}`,
  `SELECT t.n, u.n FROM ${windows("t")} FULL JOIN ${windows("u")} ON ${SAME_WINDOW}`,
  `SELECT n FROM ${windows("t")} WHERE NOT EXISTS (SELECT 1 FROM ${windows("u")} WHERE ${SAME_WINDOW})`,
])("nothing is left once the input has ended: %s", async (query) => {
  const job = await startJob(query);
  expect(await job.feed(ROWS)).not.toEqual([]);
  expect(job.saved().timers).toBeGreaterThan(0);
  await job.feed({}, true);
  expect(job.saved()).toEqual({ stateBytes: 0, timers: 0 });
});

describe("under a TTL", () => {
  test.each([
    ["JOIN", []],
    ["LEFT JOIN", ["+I[3, <NULL>]"]],
  ])("%s forgets a row", async (join, afterwards) => {
    const job = await startJob(`SELECT t.n, u.n FROM t ${join} u ON t.k = u.k`, TEN_SECONDS_TTL);
    await job.feed({ u: "('a', 1, 0)" });
    job.clock.advance(9000);
    expect(await job.feed("('a', 2, 0)")).toEqual(["+I[2, 1]"]);
    job.clock.advance(1000);
    expect(await job.feed("('a', 3, 0)")).toEqual(afterwards);
  });

  test("IN forgets a row", async () => {
    const job = await startJob("SELECT n FROM t WHERE k IN (SELECT k FROM u)", TEN_SECONDS_TTL);
    expect(await job.feed({ t: "('a', 1, 0)", u: "('a', 0, 0)" })).toEqual(["+I[1]"]);
    job.clock.advance(10_000);
    expect(await job.feed("('a', 2, 0)")).toEqual([]);
  });

  test("a STATE_TTL hint gives one side its own", async () => {
    const job = await startJob(
      "SELECT /*+ STATE_TTL('u' = '1 min') */ t.n, u.n FROM t JOIN u ON t.k = u.k",
      TEN_SECONDS_TTL,
    );
    await job.feed({ t: "('a', 1, 0)", u: "('b', 2, 0)" });
    job.clock.advance(30_000);
    expect(await job.feed({ t: "('b', 3, 0)", u: "('a', 4, 0)" })).toEqual(["+I[3, 2]"]);
  });

  test("an interval join keeps its rows all the same", async () => {
    const job = await startJob(`SELECT t.n, u.n FROM t JOIN u ON ${NEAR}`, TEN_SECONDS_TTL);
    await job.feed({ u: "('a', 1, 5)" });
    job.clock.advance(60_000);
    expect(await job.feed("('a', 2, 6)")).toEqual(["+I[2, 1]"]);
  });
});

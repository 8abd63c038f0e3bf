import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runSql } from "../support/session.ts";

const RUNS = { seed: 5, numRuns: Number(process.env.PTFSQL_TEST_RUNS ?? 25) };
const seconds = (count) => `INTERVAL '${count}' SECOND`;

/** Rows of an id, a key and a time in seconds, out of order but never late. */
const tables = fc
  .array(fc.tuple(fc.option(fc.nat(2), { freq: 8 }), fc.nat(3), fc.nat(4)), {
    minLength: 1,
    maxLength: 25,
    size: "max",
  })
  .map((steps) => {
    let now = 100;
    const rows = steps.map(([k, pause, delay], id) => {
      now += pause;
      return `(${id}, ${k ?? "NULL"}, ${now - delay})`;
    });
    return rows.join();
  });

const joins = fc.constantFrom("JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN");
const conditions = fc.constantFrom("l.k = r.k", "l.k = r.k AND l.id <> r.id", "l.k < r.k");
const windows = (table, size) => `(SELECT * FROM TUMBLE(TABLE ${table}, DESCRIPTOR(ts), ${seconds(size)})) AS ${table}`;
const SAME_WINDOW = "l.window_start = r.window_start AND l.window_end = r.window_end";

/** Each is our FROM clause, and SQLite's for the same pairs. */
const JOINS = {
  "an interval join": fc
    .tuple(joins, conditions, fc.integer({ min: -5, max: 5 }), fc.nat(5))
    .map(([join, on, from, span]) => [
      `l ${join} r ON ${on} AND l.ts BETWEEN r.ts + ${seconds(from)} AND r.ts + ${seconds(from + span)}`,
      `l ${join} r ON ${on} AND l.s - r.s BETWEEN ${from} AND ${from + span}`,
    ]),
  "a window join": fc
    .tuple(joins, conditions, fc.integer({ min: 1, max: 9 }))
    .map(([join, on, size]) => [
      `${windows("l", size)} ${join} ${windows("r", size)} ON ${on} AND ${SAME_WINDOW}`,
      `l ${join} r ON ${on} AND l.s / ${size} = r.s / ${size}`,
    ]),
  "a temporal join": fc.constantFrom("JOIN", "LEFT JOIN").map((join) => [
    `l ${join} versions FOR SYSTEM_TIME AS OF l.ts AS r ON l.k = r.k`,
    // Deduplication ignores a version that is older than one before it.
    `l ${join} r ON r.id = (SELECT MAX(id) FROM r AS v WHERE v.k = l.k AND v.s <= l.s
      AND NOT EXISTS (SELECT 1 FROM r AS w WHERE w.k = v.k AND w.id < v.id AND w.s > v.s))`,
  ]),
};

test.each(Object.entries(JOINS))("%s inserts the rows that SQLite finds", async (_, clauses) => {
  const property = fc.asyncProperty(tables, tables, clauses, async (left, right, [ours, theirs]) => {
    const create = (time) =>
      `CREATE TABLE l (id INT, k INT, s INT${time}); INSERT INTO l VALUES ${left};
       CREATE TABLE r (id INT, k INT, s INT${time}); INSERT INTO r VALUES ${right};`;
    const sqlite = new Sqlite().exec(create(""));
    const pairs = sqlite.prepare(`SELECT l.id, r.id FROM ${theirs}`).raw().all();
    sqlite.close();
    const changes = await runSql(`${create(`, ts AS TO_TIMESTAMP_LTZ(s, 0), WATERMARK FOR ts AS ts - ${seconds(5)}`)}
      CREATE VIEW versions AS SELECT * FROM r QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) = 1;
      SELECT l.id, r.id FROM ${ours}`);
    expect(changes.sort()).toEqual(pairs.map((pair) => `+I[${pair.map((id) => id ?? "<NULL>").join(", ")}]`).sort());
  });
  await fc.assert(property, RUNS);
});

import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { runSql } from "../support/session.ts";

const TABLES = `
  CREATE TABLE a (x INT, y INT); INSERT INTO a VALUES (1, 2), (2, 2), (NULL, 3), (3, NULL);
  CREATE TABLE b (x BIGINT, y INT); INSERT INTO b VALUES (2, 1), (2, 3), (NULL, 2), (1, NULL);
  CREATE TABLE c (x INT, y INT); INSERT INTO c VALUES (1, 2), (2, 1), (3, 2), (NULL, NULL);`;
const BATCH = `SET 'execution.runtime-mode' = 'batch'; ${TABLES}`;

test.each([
  "a, b WHERE a.x = b.x AND a.y + 1 = b.y",
  "a, b WHERE (a.x = b.x AND a.y = 1) OR (a.x = b.x AND b.y = 3)",
  "a JOIN b ON (a.x, a.y - 1) = (b.x, b.y)",
  "a JOIN b ON NOT (a.x <> b.x)",
  "a FULL JOIN b ON a.x IS NOT DISTINCT FROM b.x",
  "a LEFT JOIN b ON a.x = b.x OR (b.x IS NULL AND a.x IS NULL)",
  "a LEFT JOIN b ON TRUE WHERE a.x = b.x",
  "a WHERE x NOT IN (SELECT x FROM c WHERE c.y = a.y)",
  "a, b, c WHERE a.x = c.x AND b.x = c.y",
  "a, b, c, a AS d WHERE a.x = c.x AND b.x = d.x AND c.y = d.y AND a.y > b.y",
  "a, b, c, a AS d WHERE a.y = d.x AND b.x = d.y AND c.y = d.x",
  "(SELECT b.y, a.x FROM a, b) AS p, c WHERE p.x = c.x AND p.y = c.y",
])("every join of %s has a key, and the rows are SQLite's", async (from) => {
  const query = `SELECT * FROM ${from}`;
  const plan = (await runSql(`${BATCH} EXPLAIN ${query}`)).join("\n");
  expect(plan).toMatch(/keys=\[\S/);
  expect(plan).not.toContain("keys=[]");

  const rows = new Sqlite().exec(TABLES).prepare(query).raw().all();
  expect(rows).not.toEqual([]);
  expect((await runSql(BATCH + query)).sort()).toEqual(
    rows.map((row) => `+I[${row.map((value) => value ?? "<NULL>").join(", ")}]`).sort(),
  );
});

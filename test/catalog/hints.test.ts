import { expect, test } from "vitest";
import { openSession, runSql } from "../support/session.ts";

const SCHEMA = `CREATE DATABASE sales;
  CREATE TABLE orders (amount INT, buyer ROW<city STRING>, placed TIMESTAMP(3));
  CREATE VIEW large_orders AS TABLE orders;`;

test.each([
  ["TABLE order_s", "orders"],
  ["TABLE Orders", "orders"],
  ["TABLE large_order", "large_orders"],
  ["TABLE sale.orders", "sales"],
  ["WITH recent AS (TABLE orders) TABLE recnt", "recent"],
  ["INSERT INTO ordres TABLE orders", "orders"],
  ["DROP TABLE ordres", "orders"],
  ["DESCRIBE ordres", "orders"],
  ["CREATE TABLE copy LIKE ordres", "orders"],
  ["SELECT ordres.amount FROM orders", "orders"],
  ["SELECT ordres.* FROM orders", "orders"],

  ["SELECT amuont FROM orders", "amount"],
  ["SELECT o.Amount FROM orders o", "amount"],
  ["SELECT buyer.cty FROM orders", "city"],
  ["SELECT amount AS total FROM orders ORDER BY totl", "total"],
  ["SELECT COUNT(*) FROM orders GROUP BY amont", "amount"],
  ["SELECT * FROM orders a JOIN orders b USING (amont)", "amount"],
  ["SELECT * FROM orders WHERE EXISTS (SELECT 1 FROM (VALUES 1) AS v (n) WHERE n = amont)", "amount"],
  ["INSERT INTO orders (amont) VALUES (1)", "amount"],
  ["ALTER TABLE orders DROP amont", "amount"],
  ["CREATE TABLE t (id INT, PRIMARY KEY (idd) NOT ENFORCED)", "id"],
  ["CREATE TABLE t (sent TIMESTAMP(3), WATERMARK FOR snt AS sent)", "sent"],

  ["SELECT UPPR('a')", "UPPER"],
  ["SELECT CONUT(*) FROM orders", "COUNT"],
  ["SELECT SUBSTIRNG('a', 1)", "SUBSTRING"],
  ["SELECT ROW_NUMBR() OVER (ORDER BY placed) FROM orders", "ROW_NUMBER"],
  ["SELECT COUNT(*) FROM orders GROUP BY TUMBEL(placed, INTERVAL '1' DAY)", "TUMBLE"],
  ["SELECT HOP_STRAT(placed) FROM orders", "HOP_START"],
  ["SELECT LENGTH('a')", "CHAR_LENGTH"],
  ["SELECT nvl(amount, 0) FROM orders", "COALESCE"],
  ["SELECT * FROM Medain(TABLE orders)", "Median"],
  ["SELECT * FROM TUMBEL(TABLE orders, DESCRIPTOR(placed), INTERVAL '1' DAY)", "TUMBLE"],
  ["SELECT CAST(amount AS BIGNT) FROM orders", "BIGINT"],

  ["CREATE TABLE t (a INT) WITH ('connector' = 'datagn'); TABLE t", "datagen"],
  ["CREATE TABLE t (a INT) WITH ('connector' = 'filesystem', 'path' = 'a', 'format' = 'jsn'); TABLE t", "json"],
])("%s suggests %s", async (sql, name) => {
  await expect(runSql(SCHEMA + sql)).rejects.toMatchObject({ hint: expect.stringContaining(`did you mean '${name}'`) });
});

test.each([
  ["CREATE TABLE t (a INT) WITH ('conector' = 'datagen'); TABLE t", "connector"],
  ["CREATE TABLE t (a INT) WITH ('connector' = 'datagen', 'number-of-row' = '1'); EXPLAIN TABLE t", "number-of-rows"],
  ["EXPLAIN SELECT * FROM examples.marketplace.orders /*+ OPTIONS('number-of-row' = '1') */", "number-of-rows"],
  ["SET 'table.local-timezone' = 'UTC'", "table.local-time-zone"],
  ["RESET 'execution.runtime.mode'", "execution.runtime-mode"],
])("%s warns, and suggests %s", async (sql, name) => {
  const { changes, notices } = openSession();
  await changes(sql);
  expect(notices).toEqual([expect.stringContaining(`did you mean '${name}'`)]);
});

test.each([
  ["SELECT TUMBLE(placed, INTERVAL '1' DAY) FROM orders", "FROM or GROUP BY"],
  ["SELECT TO_CHANGELOG(amount) FROM orders", "FROM"],
  ["SELECT GROUPING(amount) FROM orders", "a query with GROUP BY"],
  ["SELECT LAST(amount) FROM orders", "MATCH_RECOGNIZE"],
  ["SELECT * FROM UPPER('a')", "an expression"],
])("%s says that the function belongs in %s", async (sql, place) => {
  await expect(runSql(SCHEMA + sql)).rejects.toMatchObject({ hint: expect.stringContaining(place) });
});

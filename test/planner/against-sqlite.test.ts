import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runSql } from "../support/session.ts";
import { type Draw, inDialect, QueryGenerator } from "./random-queries.ts";

const RUNS = Number(process.env.PTFSQL_PROPERTY_RUNS ?? 50);
const SEED = Number(process.env.PTFSQL_PROPERTY_SEED ?? 1);

type Row = readonly (number | null)[];

/** A table's definition for us, and the rows that it holds in the end. */
interface Input {
  readonly name: string;
  readonly definition: string;
  readonly rows: readonly Row[];
}

const times = <T>(count: number, make: () => T): T[] => Array.from({ length: count }, make);
const randomRow = (draw: Draw): Row => times(3, () => (draw(6) === 5 ? null : draw(4)));
const tuple = (values: readonly unknown[]): string => `(${values.map((value) => value ?? "NULL").join(", ")})`;

const stored = (name: string, columns: string, rows: readonly (readonly unknown[])[]): string =>
  `CREATE TABLE ${name} (${columns}); ${rows.length > 0 ? `INSERT INTO ${name} VALUES ${rows.map(tuple).join(", ")};` : ""}`;

function appends(name: string, draw: Draw): Input {
  const rows = times(draw(8), () => randomRow(draw));
  return { name, definition: stored(name, "a INT, b INT, c INT", rows), rows };
}

function changelog(name: string, log: readonly (readonly unknown[])[], rest: string, rows: readonly Row[]): Input {
  const view = `CREATE VIEW ${name} AS SELECT a, b, c FROM FROM_CHANGELOG(input => TABLE ${name}_log ${rest});`;
  return { name, definition: stored(`${name}_log`, "op STRING, a INT, b INT, c INT", log) + view, rows };
}

function retractions(name: string, draw: Draw): Input {
  const rows: Row[] = [];
  const log = times(draw(12), () => {
    const action = rows.length === 0 ? 0 : draw(4);
    const row = randomRow(draw);
    const [old] = action < 2 ? [] : rows.splice(draw(rows.length), 1);
    if (action === 3) return [["'DELETE'", ...old]];
    rows.push(row);
    return action === 2
      ? [
          ["'UPDATE_BEFORE'", ...old],
          ["'UPDATE_AFTER'", ...row],
        ]
      : [["'INSERT'", ...row]];
  });
  return changelog(name, log.flat(), "", rows);
}

function upserts(name: string, draw: Draw): Input {
  const rows = new Map<number, Row>();
  const log = times(draw(12), () => {
    const key = draw(4);
    const known = rows.has(key);
    if (known && draw(3) === 2) {
      rows.delete(key);
      return ["'d'", key, null, null];
    }
    const row = randomRow(draw).with(0, key);
    rows.set(key, row);
    return [known ? "'u'" : "'c'", ...row];
  });
  const rest = "PARTITION BY a, op_mapping => MAP['c', 'INSERT', 'u', 'UPDATE_AFTER', 'd', 'DELETE'], uid => 'upserts'";
  return changelog(name, log, rest, [...rows.values()]);
}

function sqliteRows(inputs: readonly Input[], query: string): string[] {
  const db = new Sqlite(":memory:");
  try {
    for (const { name, rows } of inputs) db.exec(stored(name, "a INT, b INT, c INT", rows));
    const rows = db.prepare<[], Row>(inDialect(query, "sqlite")).raw().all();
    return rows.map((row) => `[${row.map((value) => value ?? "<NULL>").join(", ")}]`).sort();
  } finally {
    db.close();
  }
}

/** The table that the changes leave. */
function applied(changes: readonly string[]): string[] {
  const rows: string[] = [];
  for (const change of changes) {
    const row = change.slice(2);
    if (change.startsWith("+")) rows.push(row);
    else if (rows.includes(row)) rows.splice(rows.indexOf(row), 1);
    else throw new Error(`${change} retracts a row that is not there`);
  }
  return rows.sort();
}

/** Draws from a list of numbers, which fast-check can shrink; past its end, the simplest choice. */
const scenarios = fc.array(fc.noBias(fc.nat(5039)), { minLength: 600, maxLength: 600 }).map((numbers) => {
  let next = 0;
  const draw: Draw = (bound) => (numbers[next++] ?? 0) % bound;
  const inputs = [
    appends("first", draw),
    appends("other", draw),
    retractions("retracted", draw),
    upserts("upserted", draw),
  ];
  const query = new QueryGenerator(
    draw,
    inputs.map(({ name }) => name),
    ["first", "other"],
  ).query(1 + draw(3));
  return { inputs, query, key: ["a", "b", "a, b"][draw(3)] };
});

type Scenario = typeof scenarios extends fc.Arbitrary<infer T> ? T : never;

/** `ours` gives our statements, and SQLite's query for the table that they should print. */
function agreesWithSqlite(statements: (scenario: Scenario) => { ours: string; sqlite: string }): Promise<void> {
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    const { ours, sqlite } = statements(scenario);
    const script = `${scenario.inputs.map(({ definition }) => definition).join("\n")}\n${inDialect(ours, "ours")}`;
    expect(applied(await runSql(script)), script).toEqual(sqliteRows(scenario.inputs, sqlite));
  });
  return fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
}

describe("for random tables, changelogs and queries", { timeout: 60_000 + RUNS * 200 }, () => {
  test("the streamed changes, applied, give the table that SQLite computes", () =>
    agreesWithSqlite(({ query }) => ({ ours: query, sqlite: query })));

  test("batch mode gives that table", () =>
    agreesWithSqlite(({ query }) => ({ ours: `SET 'execution.runtime-mode' = 'batch'; ${query}`, sqlite: query })));

  test("a table with a primary key holds each key that the result has, and no other", () =>
    agreesWithSqlite(({ query, key }) => {
      const keyed = `SELECT * FROM (${query}) WHERE ${key.replace(",", " +")} IS NOT NULL`;
      return {
        ours: `CREATE TABLE kept (a INT, b INT, c INT, PRIMARY KEY (${key}) NOT ENFORCED);
          INSERT INTO kept ${keyed}; SELECT ${key} FROM kept`,
        sqlite: `SELECT DISTINCT ${key} FROM (${keyed})`,
      };
    }));

  test("a table that is keyed as the result is holds the result's rows", () =>
    agreesWithSqlite(({ query }) => {
      const grouped = `SELECT a, MAX(b), SUM(c) FROM (${query}) WHERE a IS NOT NULL GROUP BY a`;
      const table = "CREATE TABLE kept (a INT, b INT, c INT, PRIMARY KEY (a) NOT ENFORCED)";
      return { ours: `${table}; INSERT INTO kept ${grouped}; SELECT * FROM kept`, sqlite: grouped };
    }));
});

import { existsSync } from "node:fs";
import { DataError, decimal, FunctionError, IoError, JobError, QueryError, t } from "ptfsql";
import { expect, test, vi } from "vitest";
import { count, failure, newFile, numbers, openDb, RunningSum } from "./support.ts";

const changes = async (query) => {
  const all = [];
  for await (const { kind, row } of query) all.push([kind, ...Object.values(row)]);
  return all;
};

test("parameters of every kind come back as they went in", async () => {
  const values = [
    null,
    true,
    7,
    2 ** 40,
    2n ** 62n,
    0.1,
    "it's ${x}; --",
    new Uint8Array([1]),
    [1, null, 2.5],
    decimal("12.50"),
    decimal("0.05"),
  ];
  const typed = [
    new Date(5),
    { type: t.date(), value: "2026-05-01" },
    { type: t.map(t.string(), t.int()), value: new Map([["a", 1]]) },
  ];
  const list = [...values, ...typed].map((_, index) => `? AS c${index}`).slice(1);
  const [row] = await openDb()
    .query(`SELECT CAST(? AS INT) AS c0, ${list}`, [...values, ...typed])
    .toArray();
  expect(Object.values(row)).toEqual([...values, 5, "2026-05-01", new Map([["a", 1]])]);
});

test("a parameter is fitted to its column, and can be a LIMIT", async () => {
  const db = openDb();
  await db.execute("CREATE TABLE r (id TINYINT, price DECIMAL(5, 2), name VARCHAR(9))");
  await db.execute("INSERT INTO r VALUES (?, ?, ?), (?, ?, ?)", [7, 21.55, "a", 8, 3, "long"]);
  const rows = await db.query("SELECT * FROM r WHERE id >= ? LIMIT ?", [7, 5]).toArray();
  expect(JSON.stringify(rows)).toBe('[{"id":7,"price":"21.55","name":"a"},{"id":8,"price":"3.00","name":"long"}]');
});

test.each([
  ["SELECT ?", [], QueryError, "has 1 parameter, and was given 0 values"],
  ["SELECT 1", [1], QueryError, "has 0 parameters, and was given 1 value"],
  ["SELECT ?", [undefined], DataError, "parameter 1 is undefined"],
  ["SELECT ?", [2n ** 64n], DataError, "at most 64 bits"],
  ["SELECT ?", [new Date(Number.NaN)], DataError, "epoch milliseconds"],
  ["SELECT ?", [[1, "a"]], DataError, "no common type"],
  ["SELECT 1; SELECT 2", [], QueryError, "takes one statement"],
  ["CREATE VIEW v AS SELECT ?", [1], QueryError, "only a query or an INSERT"],
  ["SELECT nope", [], QueryError, "nope"],
])("%s with %s is refused", async (sql, parameters, type, message) => {
  const error = await failure((async () => openDb().query(sql, parameters).toArray())());
  expect(error).toBeInstanceOf(type);
  expect(error.message).toContain(message);
});

test("execute refuses a script with a query before any of it runs", async () => {
  const db = openDb();
  await expect(db.execute("CREATE TABLE a (x INT); SELECT 1")).rejects.toThrow("would lose the rows");
  expect(await db.query("SHOW TABLES").toArray()).toEqual([]);
});

test("statements begin in the order they were asked for", async () => {
  const db = openDb();
  await Promise.all([
    db.execute("CREATE TABLE a (x INT)"),
    db.execute("CREATE VIEW b AS TABLE a"),
    db.execute("INSERT INTO a VALUES 1"),
  ]);
  expect(await db.query("TABLE b").toArray()).toEqual([{ x: 1 }]);
});

test("an updating query gives its changes, and toArray what they leave", async () => {
  const db = openDb();
  const sql = "SELECT k, COUNT(*) AS n FROM (VALUES 'a', 'b', 'a') AS v (k) GROUP BY k";
  expect(await changes(db.query(sql))).toEqual([
    ["+I", "a", 1],
    ["+I", "b", 1],
    ["-U", "a", 1],
    ["+U", "a", 2],
  ]);
  expect(await db.query(sql).toArray()).toEqual([
    { k: "b", n: 1 },
    { k: "a", n: 2 },
  ]);
  expect(await db.query(`SELECT 0 * n AS zero FROM (${sql})`).toArray()).toEqual([{ zero: 0 }, { zero: 0 }]);
});

test("a query runs only a little ahead of its consumer, and break ends it", async () => {
  const db = openDb();
  let [pulled, closed] = [0, false];
  await db.createSource("endless", numbers, function* () {
    try {
      for (;;) yield { n: pulled++ };
    } finally {
      closed = true;
    }
  });
  for await (const { row } of db.query("TABLE endless")) {
    if (row.n % 500 === 0) await new Promise(setImmediate);
    expect(pulled - row.n).toBeLessThanOrEqual(1024);
    if (row.n === 3000) break;
  }
  expect(closed).toBe(true);
});

test("calls of next that overlap get the rows in order", async () => {
  const iterator = openDb().query("VALUES 1, 2")[Symbol.asyncIterator]();
  const results = await Promise.all([iterator.next(), iterator.next(), iterator.next()]);
  expect(results.map(({ value }) => value?.row.EXPR$0)).toEqual([1, 2, undefined]);
});

test("the rows before a failure come first, and the error says what failed", async () => {
  const db = openDb();
  db.createFunction("RunningSum", RunningSum);
  const sums = [];
  const reading = async () => {
    for await (const { row } of db.query("SELECT * FROM RunningSum((SELECT * FROM (VALUES 1, 2, -1) AS v (n)))"))
      sums.push(row.sum);
  };
  const error = await failure(reading());
  expect(sums).toEqual([1, 3]);
  expect(error).toBeInstanceOf(FunctionError);
  expect([error.cause.message, error.context]).toEqual(["negative", ["row: n = -1"]]);
});

test("a signal fails the call with its reason, before or during the job", async () => {
  const db = openDb();
  await db.createSource("endless", numbers, count);
  const reason = new Error("enough");
  await expect(db.execute("CREATE TABLE a (x INT)", [], { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
  expect(await db.query("SHOW TABLES").toArray()).toHaveLength(1);
  const controller = new AbortController();
  const reading = async () => {
    for await (const _ of db.query("TABLE endless", [], { signal: controller.signal })) controller.abort(reason);
  };
  await expect(reading()).rejects.toBe(reason);
});

test("close ends a query whose consumer is the one closing, and refuses what follows", async () => {
  const db = openDb();
  await db.createSource("endless", numbers, count);
  const reading = async () => {
    for await (const _ of db.query("TABLE endless")) await db.close();
  };
  await expect(reading()).rejects.toThrow(IoError);
  await expect(db.execute("CREATE TABLE a (x INT)")).rejects.toThrow("has been closed");
});

async function durableNumbers(file, consume) {
  const db = openDb({ file, settings: { "execution.checkpointing.interval": "1 ms" } });
  await db.createSource("numbers", numbers, (committed) => count(committed, 5000));
  const query = db.query("TABLE numbers", [], { name: "reader" });
  const seen = [];
  for await (const { row } of query) {
    seen.push(row.n);
    if (consume(row.n, query) === "break") break;
  }
  await db.close();
  return seen;
}

test("after a break, a durable query gives again the row that was being handled", async () => {
  const file = newFile();
  await durableNumbers(file, (n) => n === 2500 && "break");
  const again = await durableNumbers(file, () => {});
  expect(again[0]).toBeLessThanOrEqual(2500);
  expect(again).toEqual([...count(again[0], 5000)].map(({ n }) => n));
});

test("after stop, a durable query repeats nothing and misses nothing", async () => {
  const file = newFile();
  const first = await durableNumbers(file, (n, query) => n === 100 && query.stop());
  expect(first.length).toBeLessThan(5000);
  expect([...first, ...(await durableNumbers(file, () => {}))]).toEqual([...count(0, 5000)].map(({ n }) => n));
});

test("drain finishes a durable job, and fresh starts it again", async () => {
  const db = openDb({ file: newFile() });
  const run = (options) => db.query("VALUES 1", [], { name: "once", ...options }).toArray();
  expect(await run({ drain: true })).toHaveLength(1);
  await expect(run({})).rejects.toThrow(JobError);
  expect(await run({ fresh: true })).toHaveLength(1);
});

test("a script's options go to its last job", async () => {
  const db = openDb({ file: newFile() });
  await db.execute(
    "CREATE TABLE a (x INT); INSERT INTO a VALUES 1; INSERT INTO a VALUES 2; CREATE VIEW v AS TABLE a",
    [],
    { name: "last" },
  );
  expect(await db.query("SHOW JOBS").toArray()).toMatchObject([{ "job name": "last", "rows read": 1 }]);
  expect(await db.query("SELECT * FROM (TABLE v) ORDER BY x DESC LIMIT 2").toArray()).toEqual([{ x: 2 }, { x: 1 }]);
});

test("notices are events, and the process is left alone", async () => {
  const writes = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, "write"));
  const handlers = () => ["SIGINT", "SIGTERM", "exit"].map((name) => process.listenerCount(name));
  const before = handlers();
  const db = openDb({ settings: { "no.such.key": "1" }, variables: { who: "Ada" } });
  const heard = [];
  const listener = (notice) => heard.push(notice.message);
  db.on("notice", listener);
  await db.execute("CREATE TABLE p (x STRING) WITH ('connector' = 'print'); INSERT INTO p VALUES '${who}'");
  db.off("notice", listener);
  await db.execute("INSERT INTO p VALUES 'Bo'");
  expect(heard).toEqual(["+I[Ada]"]);
  expect(db.notices[0]).toContain("'no.such.key' is unknown");
  expect(handlers()).toEqual(before);
  for (const write of writes) expect(write).not.toHaveBeenCalled();
  vi.restoreAllMocks();
});

test("an option that is misspelt is refused, since nothing would be kept", async () => {
  // @ts-expect-error the option is `file`
  expect(() => openDb({ path: newFile() })).toThrow("open has no option 'path'");
  const db = openDb();
  // @ts-expect-error the option is `name`
  await expect(db.query("VALUES 1", [], { job: "a" }).toArray()).rejects.toThrow("a job has no option 'job'");
});

test("the file :memory: is no file, as in SQLite", async () => {
  await openDb({ file: ":memory:" }).execute("CREATE TABLE t (a INT)");
  expect(existsSync(":memory:")).toBe(false);
});

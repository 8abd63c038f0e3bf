import { describe, expect, test } from "vitest";
import { add, counter, counts, EVENTS, project } from "./support.ts";

/** A job that has seen `a` once, with one more `a` waiting. */
async function started(members = {}, query = counts()) {
  const job = project({ "f.ts": counter(members) });
  await job.run(`${EVENTS} ${add("a")} ${query}; ${add("a")}`);
  return job;
}

const showing = (state) => counter({ state, eval: "(ctx, { seen }) => ctx.collect(JSON.stringify(seen))" });

describe("state follows the uid through", () => {
  test("new code", async () => {
    const job = await started();
    job.write("f.ts", counter({ eval: "(ctx, { seen }) => ctx.collect('now ' + (seen.n += 10))" }));
    expect(await job.run(counts())).toEqual(["+I[a, now 11]"]);
  });

  test("added, reordered and widened fields at every depth, again and again", async () => {
    const job = await started({
      state:
        "{ seen: state.value({ n: t.int().default(0), at: t.array(t.row({ x: t.int(), y: t.int() })).default([]) }) }",
      eval: "(ctx, { seen }) => { seen.n++; seen.at.push({ x: 2, y: 3 }); }",
    });
    const inner =
      "t.array(t.row({ z: t.string().default('z'), y: t.decimal(12, 2, { mode: 'string' }), x: t.double() }))";
    job.write("f.ts", showing(`{ seen: state.value({ at: ${inner}.default([]), n: t.bigint().default(0) }) }`));
    const at = '"at":[{"z":"z","y":"3.00","x":2}]';
    expect(await job.run(counts())).toEqual([`+I[a, {${at},"n":1}]`]);
    const fields = `m: t.int().nullable(), at: ${inner}.default([]), n: t.bigint().default(0)`;
    job.write("f.ts", showing(`{ seen: state.value({ ${fields} }) }`));
    expect(await job.run(add("a") + counts())).toEqual([`+I[a, {"m":null,${at},"n":1}]`]);
  });

  test("a field that is added to list elements and map values", async () => {
    const views = (row) => `{ list: state.list(t.row(${row})), map: state.map(t.string(), t.row(${row})) }`;
    const job = await started({
      state: views("{ x: t.int() }"),
      eval: "(ctx, { list, map }) => { list.push({ x: 1 }); map.set('m', { x: 2 }); }",
    });
    const show = "(ctx, { list, map }) => ctx.collect(JSON.stringify([...list, ...map]))";
    job.write("f.ts", counter({ state: views("{ w: t.int().default(7), x: t.bigint() }"), eval: show }));
    expect(await job.run(counts())).toEqual(['+I[a, [{"w":7,"x":1},["m",{"w":7,"x":2}]]]']);
  });

  test("a changed query, whose new operator starts empty with a notice", async () => {
    const job = await started();
    const filtered = counts("(SELECT k FROM events WHERE v > 0)");
    expect(await job.run(`SELECT k, MAX(\`EXPR$0\`), COUNT(*) FROM (${filtered}) GROUP BY k`)).toEqual(["+I[a, 2, 1]"]);
    expect(job.notices.join("\n")).toMatch(/Aggregate.* is new to job 'u', and starts with empty state/);
  });

  test("a new source, with a notice, and the return of the old one", async () => {
    const job = await started();
    const other = "CREATE TABLE other (k STRING); INSERT INTO other VALUES ('a');";
    expect(await job.run(other + counts("TABLE other"))).toEqual(["+I[a, 2]"]);
    expect(job.notices.join("\n")).toMatch(/\.other' is new to job 'u', and is read from its start/);
    expect(await job.run(counts())).toEqual(["+I[a, 3]"]);
  });

  test("a new uid before it, since the job is found by any of them", async () => {
    const job = await started();
    expect(await job.run(counts(`(${counts("TABLE events", "first")})`).replace("SELECT *", "SELECT k"))).toEqual([
      "+I[a]",
    ]);
    expect((await job.run("SHOW JOBS")).join()).toMatch(/^\+I\[u, PAUSED, first, u, 2,/);
    expect(await job.run("SELECT * FROM SAVED_STATE('u', 'seen')")).toEqual(["+I[a, 2]"]);
  });
});

test("an operator keeps its state while its definition stays, and no longer", async () => {
  const sums = (value, after = "") => `SELECT * FROM (SELECT k, SUM(${value}) AS s FROM events GROUP BY k) ${after}`;
  const job = project();
  const named = { jobName: "sums" };
  await job.run(EVENTS + add("a"));
  await job.run(sums("v"), named);
  await job.run(add("a"));
  expect(await job.refusal(sums("v + 1"), named)).toMatch(/lacks: the state .* of .*Aggregate.*--allow-dropped-state/);
  expect(await job.run(sums("v", "WHERE s > 1"), named)).toEqual(["+U[a, 2]"]);
});

test("an aggregate whose input has become updating is refused, as its accumulators differ", async () => {
  const total = `SELECT k, COUNT(*) FROM (${counts()}) GROUP BY k`;
  const job = await started({}, total);
  job.write("f.ts", counter({ changelogMode: '"retract"' }));
  expect(await job.refusal(total)).toMatch(
    /lacks: .* of Aggregate.*; new in this statement: Aggregate.* over updating input/,
  );
});

test("open windows of local time are refused in another zone, and close in their own", async () => {
  const daily = (zone, day) => `SET 'table.local-time-zone' = 'UTC';
    INSERT INTO visits VALUES (TIMESTAMP WITH LOCAL TIME ZONE '2024-01-${day} 23:00:00');
    SET 'table.local-time-zone' = '${zone}'; SET 'pipeline.name' = 'daily';
    SELECT window_start, COUNT(*) FROM TUMBLE(TABLE visits, DESCRIPTOR(ts), INTERVAL '1' DAY) GROUP BY window_start, window_end`;
  const job = project();
  await job.run(`CREATE TABLE visits (ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts); ${daily("UTC", "01")}`);
  await expect(job.run(daily("Asia/Tokyo", "05"))).rejects.toThrow(
    /time zone=UTC.*new in this statement.*time zone=Asia\/Tokyo/,
  );
  expect(await job.run(daily("UTC", "05"))).toEqual(["+I[2024-01-01 00:00:00.000, 1]"]);
});

test.each([
  [
    "a narrowed field",
    "{ seen: state.value({ n: t.smallint().default(0) }) }",
    /field 'n' was INT and is now SMALLINT/,
  ],
  ["another type", "{ seen: state.value({ n: t.string().default('') }) }", /field 'n' was INT and is now STRING/],
  ["another kind of state", "{ seen: state.list(t.int()) }", /'seen' of uid 'u': it was a value and is now a list/],
])("%s is refused", async (_, state, difference) => {
  const job = await started();
  job.write("f.ts", showing(state));
  const refusal = await job.refusal(counts(), { allowDroppedState: true });
  expect(refusal).toMatch(difference);
  expect(refusal).toContain("--fresh");
  expect(await job.run(counts(), { fresh: true })).toHaveLength(2);
});

test("the other runtime mode is refused, which would read a timed table from its start again", async () => {
  const job = project({ "in.csv": "a,2024-01-01 00:00:00\nb,2024-01-01 00:00:01\n" });
  const reading = (mode) => `SET 'execution.runtime-mode' = '${mode}';
    CREATE TEMPORARY TABLE timed (k STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts)
      WITH ('connector' = 'filesystem', 'path' = 'in.csv', 'format' = 'csv'); ${counts("TABLE timed")}`;
  await job.run(reading("streaming"));
  expect(await job.refusal(reading("batch"))).toMatch(/saved in streaming mode.*--drain.*--fresh/);
  expect(await job.run(reading("batch"), { fresh: true, stepLimit: 1 })).toEqual(["+I[a, 1]"]);
  expect(await job.refusal(reading("streaming"))).toMatch(/saved in batch mode.*--fresh/);
  expect(await job.run(reading("batch"))).toEqual(["+I[b, 1]"]);
});

test("another PARTITION BY is refused", async () => {
  const job = await started();
  expect(await job.refusal(counts().replace("BY k", "BY v"))).toMatch(
    /by \(k STRING\) and is now .* \(v INT\).*--fresh/,
  );
  expect(await job.run(counts())).toEqual(["+I[a, 2]"]);
});

test("key columns may be widened, as long as the same keys are found again", async () => {
  const by = (type) => counts(`(SELECT v AS k, CAST(v AS ${type}) AS w FROM events)`).replace("BY k", "BY (k, w)");
  const job = await started({}, by("INT"));
  expect(await job.refusal(by("DECIMAL(20, 0)"))).toContain("is now partitioned by");
  expect(await job.run(by("BIGINT"))).toEqual(["+I[1, 1, 2]"]);
});

test.each([
  ["field", "{ seen: state.value({ m: t.int().default(5) }) }", "the field 'n' in the state 'seen' of uid 'u'"],
  ["entry", "{ other: state.value({ m: t.int().default(5) }) }", "the state 'seen' of uid 'u'"],
])("a dropped %s needs --allow-dropped-state, and does not come back", async (_, state, dropped) => {
  const job = await started();
  job.write("f.ts", counter({ state, eval: "() => {}" }));
  expect(await job.refusal(counts())).toMatch(new RegExp(`lacks: ${dropped};.*--allow-dropped-state`));
  await job.run(counts(), { allowDroppedState: true });
  expect(job.notices).toContain(`job 'u' drops ${dropped}`);
  job.write("f.ts", counter());
  expect(await job.run(add("a") + counts(), { allowDroppedState: true })).toEqual(["+I[a, 1]"]);
});

test("pending timers need --allow-dropped-state once their function is gone", async () => {
  const job = await started({ eval: "(ctx) => ctx.registerOnTime(5)", onTimer: "() => {}" });
  expect(await job.refusal("SELECT * FROM events", { jobName: "u" })).toContain("the timers of uid 'u'");
});

test("a uid belongs to one job", async () => {
  const job = await started();
  expect(await job.refusal(counts(), { jobName: "other" })).toMatch(/belongs to the saved job 'u'.*DROP JOB 'u'/);
  await job.run(counts("TABLE events", "w"));
  expect(await job.refusal(`${counts()} UNION ALL ${counts("TABLE events", "w")}`)).toContain("different saved jobs");
});

test("--fresh discards the job, and leaves its sinks", async () => {
  const into = `CREATE TABLE sink (k STRING, n STRING); INSERT INTO sink ${counts()}`;
  const job = await started({}, into);
  expect(await job.run(`${into}; SELECT n FROM sink`, { fresh: true })).toEqual(["+I[1]", "+I[1]", "+I[2]"]);
});

test("what a function did before it threw is not committed, and mended code carries on", async () => {
  const into = `CREATE TABLE sink (k STRING, n STRING); INSERT INTO sink ${counts()};`;
  const job = await started(
    { eval: "(ctx, { seen }) => { ctx.collect(String(++seen.n)); if (seen.n > 2) throw new Error('three'); }" },
    into.slice(0, -1),
  );
  await expect(job.run(`SET 'execution.checkpointing.interval' = '1 h'; ${add("a")} ${into}`)).rejects.toThrow("three");
  expect(await job.run("SELECT n FROM sink")).toEqual(["+I[1]"]);
  job.write("f.ts", counter());
  expect(await job.run(`${into} SELECT n FROM sink`)).toEqual(["+I[1]", "+I[2]", "+I[3]"]);
});

test("an INSERT that is not durable stores all of its rows or none", async () => {
  const job = project();
  const failing = "INSERT INTO sink SELECT k, CAST(k AS INT) FROM events GROUP BY k";
  const sink = "CREATE TABLE sink (k STRING PRIMARY KEY NOT ENFORCED, n INT); SET 'state.cache.size' = '1';";
  await expect(job.run(EVENTS + add("1", "2", "x") + sink + failing)).rejects.toThrow("'x'");
  expect(await job.run("SELECT * FROM sink; SHOW JOBS")).toEqual([]);
});

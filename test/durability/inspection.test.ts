import { expect, test } from "vitest";
import { add, counter, counts, EVENTS, project } from "./support.ts";

const EVERYTHING = counter({
  state:
    "{ seen: state.value({ n: t.int().default(0) }), list: state.list(t.int()), map: state.map(t.string(), t.int()) }",
  eval: `(ctx, { seen, list, map }) => {
    list.push(++seen.n);
    map.set("m" + seen.n, seen.n);
    ctx.registerOnTime("named", 1000 * seen.n);
    for (let time = 1; time <= 20 * (seen.n - 1); time++) ctx.registerOnTime(time);
  }`,
  onTimer: "() => {}",
});

async function saved() {
  const job = project({ "f.ts": EVERYTHING });
  await job.run(EVENTS + add("b", "a", "a") + counts());
  return job;
}

test("SAVED_STATE and SAVED_TIMERS show the last checkpoint", async () => {
  const { run } = await saved();
  expect(await run("SELECT k, n FROM SAVED_STATE('u', 'seen')")).toEqual(["+I[a, 2]", "+I[b, 1]"]);
  expect(await run("SELECT state_value FROM SAVED_STATE('u', 'list') WHERE k = 'a'")).toEqual(["+I[1]", "+I[2]"]);
  expect(await run("SELECT * FROM SAVED_STATE('u', 'map')")).toEqual(["+I[a, m1, 1]", "+I[a, m2, 2]", "+I[b, m1, 1]"]);
  expect(await run("SELECT * FROM SAVED_TIMERS('u') WHERE timer_name IS NOT NULL")).toEqual([
    "+I[a, named, 1970-01-01 00:00:02.000, event]",
    "+I[b, named, 1970-01-01 00:00:01.000, event]",
  ]);
  expect(await run("SELECT DISTINCT timer_time FROM SAVED_TIMERS('u') WHERE timer_name IS NULL")).toHaveLength(20);
});

test("what is not there is named, with the nearest that is", async () => {
  const { refusal } = await saved();
  expect(await refusal("SELECT * FROM SAVED_STATE('u', 'lists')")).toMatch(/no saved state 'lists'.*'list'/);
  expect(await refusal("SELECT * FROM SAVED_TIMERS('nobody')")).toContain("under the uid 'nobody'");
  expect(await refusal("DROP JOB 'nobody'")).toContain("there is no saved job 'nobody'");
});

test("a default uid that two jobs have needs the job's name", async () => {
  const job = project();
  const query = "SELECT * FROM F(input => TABLE events PARTITION BY k);";
  await job.run(
    `${EVENTS} ${add("a")} SET 'pipeline.name' = 'one'; ${query} ${add("a")} SET 'pipeline.name' = 'two'; ${query} ${query}`,
  );
  expect(await job.run("SHOW JOBS")).toHaveLength(2);
  expect(await job.refusal("SELECT * FROM SAVED_STATE('F', 'seen')")).toMatch(/'one', 'two'.*job =>/);
  expect(await job.run("SELECT * FROM SAVED_STATE('F', 'seen', job => 'one')")).toEqual(["+I[a, 1]"]);
});

test("SHOW JOBS follows a job, and DROP JOB leaves nothing of it", async () => {
  const job = await saved();
  expect((await job.run("SHOW JOBS")).join()).toMatch(/^\+I\[u, PAUSED, u, 3, <NULL>, 22, [1-9]\d*, 20/);
  await job.run(counts(), { drain: true });
  expect((await job.run("SHOW JOBS")).join()).toMatch(/^\+I\[u, FINISHED, u, 3, <NULL>, 0,/);
  expect(await job.run("DROP JOB 'u'; SHOW JOBS")).toEqual([]);
  for (const table of ["uids", "states", "runs", "blocks"])
    expect(job.sqlite(`SELECT * FROM ptfsql_${table}`)).toEqual([]);
});

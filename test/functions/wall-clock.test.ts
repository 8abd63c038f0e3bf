import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { ManualClock } from "../../src/core/clock.ts";
import { openSession, runSql, scratch } from "../support/session.ts";

const script = fileURLToPath(new URL("fixtures/job.sql", import.meta.url));

/** A durable job over a stored table. Each `run` is a restart, `seconds` later, with new rows for key 'a'. */
function durableJob(name, settings = "") {
  const clock = new ManualClock(0);
  const file = join(scratch(), "job.db");
  const setUp = `${settings} CREATE TABLE events (k STRING, n INT); CREATE FUNCTION F AS './clocked.ts#${name}';`;
  return async (seconds, ...numbers) => {
    clock.advance(seconds * 1000);
    const insert = numbers.map((n) => `INSERT INTO events VALUES ('a', ${n});`).join("");
    const query = "SELECT * FROM F(input => TABLE events PARTITION BY k, uid => 'f')";
    const changes = await runSql(setUp + insert + query, { script, file, clock });
    return changes.map((change) => change.slice("+I[a, ".length, -1));
  };
}

describe("state with a TTL, across restarts", () => {
  test("expires element by element, and reading does not renew it", async () => {
    const run = durableJob("Brief");
    await run(0, 1);
    expect(await run(6, 2)).toEqual(["1 (1) (1)"]);
    expect(await run(6, 0)).toEqual(["2 (2) (2)"]);
    expect(await run(6, 0)).toEqual(["0 () ()"]);
  });

  test("is not renewed by writing the same value again", async () => {
    const run = durableJob("Brief");
    await run(0, 1);
    await run(6, 1);
    expect(await run(6, 0)).toEqual(["0 (1) (1)"]);
  });

  test("is renewed by reading if it says so", async () => {
    const run = durableJob("Renewed");
    await run(0, 1);
    await run(6, 0);
    expect(await run(6, 0)).toEqual(["1 (1) (1)"]);
    expect(await run(11, 0)).toEqual(["0 () ()"]);
  });

  test.each([
    ["Plain", "0 () ()"],
    ["Brief", "1 (1) (1)"],
    ["Lasting", "1 (1) (1)"],
  ])("takes the setting only if it has none of its own: %s", async (name, held) => {
    const run = durableJob(name, "SET 'table.exec.state.ttl' = '2 s';");
    await run(0, 1);
    expect(await run(3, 0)).toEqual([held]);
  });
});

describe("a processing-time timer", () => {
  test("waits for its time, fires on the restart after it, and fires once", async () => {
    const run = durableJob("Alarm");
    expect(await run(0, 10)).toEqual([]);
    expect(await run(9)).toEqual([]);
    expect(await run(3)).toEqual(["bell processing set 0 due 10000 now 12000"]);
    expect(await run(60)).toEqual([]);
  });

  test("moves, and outlives the state", async () => {
    const run = durableJob("Alarm");
    await run(0, 10);
    await run(5, 100);
    expect(await run(20)).toEqual([]);
    expect(await run(80)).toEqual(["bell processing set null due 105000 now 105000"]);
  });

  test.each([0, -1])("is cleared, by name or with all timers (%d)", async (n) => {
    const run = durableJob("Alarm");
    await run(0, 10);
    await run(1, n);
    expect(await run(20)).toEqual([]);
  });
});

describe("timers that re-arm themselves after the end of the input", () => {
  const setUp = (rows) => `
    CREATE TABLE events (k INT, n INT); CREATE FUNCTION Repeater AS './clocked.ts#Repeater';
    INSERT INTO events VALUES ${rows.map(([k, n]) => `(${k}, ${n})`)};`;
  const query = (times) =>
    `SELECT done FROM Repeater(input => TABLE events PARTITION BY k, times => ${times}, uid => 'r')`;
  const upTo = (length, row) => Array.from({ length }, (_, index) => row(index));

  test("may do so 999 times, and not 1,000", async () => {
    expect(await runSql(setUp([[0, 0]]) + query(999), { script })).toEqual(["+I[999]"]);
    await expect(runSql(setUp([[0, 0]]) + query(1000), { script })).rejects.toMatchObject({
      message: expect.stringContaining("Repeater has re-armed a timer 1,000 times"),
      hint: expect.stringContaining("ctx.currentWatermark"),
    });
  });

  test.each([
    ["many keys", upTo(600, (k) => [k, 0])],
    ["one key", upTo(600, (n) => [0, n])],
  ])("are counted chain by chain: %s", async (_, rows) => {
    expect(await runSql(setUp(rows) + query(2), { script })).toHaveLength(600);
  });

  test("are counted across restarts", async () => {
    const { execute, close } = openSession({ script, file: join(scratch(), "job.db") });
    await execute(setUp([[0, 0]]));
    const inPieces = async () => {
      while ((await execute(query(1000), { drain: true, stepLimit: 300 })).outcome === "stopped");
    };
    await expect(inPieces().finally(close)).rejects.toThrow("1,000 times");
  });
});

import fc from "fast-check";
import { decimal, t } from "ptfsql";
import { harness } from "ptfsql/testing";
import { describe, expect, test } from "vitest";
import * as functions from "../../functions/index.ts";
import { runSql } from "../support/session.ts";
import * as definitions from "./oracles.ts";

const [bundled, oracles] = [{ ...functions }, { ...definitions }];
const HOUR = 3_600_000;
const key = { k: t.int().nullable() };
const keyed = { columns: key, partitionBy: "k" };
const anyTable = {
  columns: { ...key, e: t.string().nullable(), v: t.double().nullable(), ts: t.timestamp() },
  partitionBy: "k",
};

/** Arguments that make each rule matter within times from -20 to 20. */
const CALLS = {
  DeduplicateWithin: { input: anyTable, span: 5 },
  EventAbsence: { input: anyTable, eventColumn: ["e"], startEvent: "a", expectedEvent: "b", timeout: 6 },
  MicroBatch: { input: anyTable, maxRows: 3, maxWait: 5 },
  ExpiringJoin: { events: anyTable, versions: anyTable, maxAge: 6, keepUnmatched: true },
  ThresholdBreach: { input: anyTable, valueColumn: ["v"], threshold: 2, minBreaches: 2, span: 6 },
  MissingHeartbeat: { input: anyTable, timeout: 4 },
  Debounce: { input: anyTable, valueColumn: ["v"], minChange: 2, forgetAfter: 6 },
  EarlyFiringSession: { input: anyTable, gap: 4, fireEvery: 3, valueColumn: ["v"] },
  SessionTracker: { input: keyed, sessionTimeoutMillis: 4 },
  HybridWindow: { input: keyed, windowSizeMillis: 7, countThreshold: 1000 },
};

const start = (name, args = {}) => harness(bundled[name], { ...CALLS[name], on_time: "ts", ...args });

function send(name, tested, row) {
  const { k, e = null, v = null, ts } = row;
  if (name === "ExpiringJoin") return tested.pushTo(e === "a" ? "versions" : "events", row);
  if (name === "SessionTracker") return tested.push({ k, eventType: e, eventValue: v, ts });
  return tested.push(name === "HybridWindow" ? { k, price: v, ts } : row);
}

async function expectNothingLeft(name, tested) {
  expect(await tested.timers()).toEqual([]);
  for (const entry of Object.keys(bundled[name].state)) expect(await tested.state(entry), entry).toEqual([]);
}

const KEYS = [null, 1, 2, 3];
const arrivals = fc.array(
  fc.record(
    {
      k: fc.constantFrom(...KEYS),
      e: fc.constantFrom("a", "b", "LOGOUT", null),
      v: fc.option(fc.integer({ min: 0, max: 6 })),
      ts: fc.integer({ min: -20, max: 20 }),
      delay: fc.integer({ min: 0, max: 12 }),
    },
    { noNullPrototype: true },
  ),
  { minLength: 40, maxLength: 90 },
);

/** Sends rows out of order with a restart halfway, moving the watermark to `lateness` past the last safe time. */
async function play(name, drawn, lateness) {
  const rows = drawn.toSorted((a, b) => a.ts + a.delay - b.ts - b.delay).map(({ delay, ...row }) => row);
  const tested = await start(name);
  for (const [index, row] of rows.entries()) {
    if (index === 20) await tested.restart();
    if (index % 3 === 0) tested.advanceWatermark(Math.min(...rows.slice(index).map(({ ts }) => ts)) - 1 + lateness);
    send(name, tested, row);
  }
  tested.advanceWatermark(1000);
  await expectNothingLeft(name, tested);
  return { rows, tested };
}

describe.each(Object.keys(CALLS))("%s", (name) => {
  test("gives for rows out of order what its definition gives for them in order, and keeps nothing", () =>
    fc.assert(
      fc.asyncProperty(arrivals, async (drawn) => {
        const { rows, tested } = await play(name, drawn, 0);
        for (const k of KEYS) {
          const inOrder = rows.filter((row) => row.k === k).sort((a, b) => a.ts - b.ts);
          expect(tested.output.filter((row) => row.k === k)).toEqual(oracles[name](inOrder, CALLS[name]));
        }
      }),
      { seed: 3, numRuns: 2, endOnFailure: true },
    ));

  test("keeps nothing after late rows either", async () => {
    const { tested } = await play(name, fc.sample(arrivals, { seed: 5, numRuns: 1 })[0], 9);
    expect(tested.notices.map(({ message }) => message).join()).toContain("late");
  });
});

const PERIODS = /^(span|timeout|max\w+|minBreaches|forgetAfter|gap|fireEvery|\w+Millis|countThreshold)$/;
const OTHER_CALLS = {
  Median: { input: keyed, numTrailing: 0 },
  InactivityAlert: { input: keyed, timeout: 0 },
  EarlyFireWindow: { input: keyed, windowSizeMillis: -1 },
};

test.each([
  ...Object.entries(CALLS).flatMap(([name, args]) =>
    Object.keys(args).flatMap((arg) =>
      PERIODS.test(arg) ? [[name, { [arg]: 0 }, `${arg} must be greater than zero`]] : [],
    ),
  ),
  ...Object.entries(OTHER_CALLS).map(([name, args]) => [name, args, "must be greater than zero"]),
  ["DeduplicateWithin", { span: null }, /span.*NULL/],
  ["DeduplicateWithin", { on_time: undefined }, "on_time"],
  ["Debounce", { minChange: -1 }, "minChange must not be negative"],
  ["Debounce", { valueColumn: ["e"] }, "valueColumn must name a numeric column"],
  ["ThresholdBreach", { valueColumn: ["v", "e"] }, "valueColumn must name one column"],
  ["EarlyFiringSession", { valueColumn: ["w"] }, "valueColumn names 'w'"],
  ["EventAbsence", { eventColumn: ["v"] }, "eventColumn must name a text column"],
])("%s refuses a wrong argument when it is planned (%#)", async (name, args, message) => {
  await expect(start(name, args)).rejects.toThrow(message);
});

describe("a late row", () => {
  async function afterLate(name, early, late, following = []) {
    const tested = await start(name);
    send(name, tested, { k: 1, ...early });
    tested.advanceWatermark(early.ts);
    for (const row of [late, ...following]) send(name, tested, { k: 1, ...row });
    return tested.end();
  }

  test("that starts something is not answered after its own deadline", async () => {
    const alerts = await afterLate("EventAbsence", { e: "a", ts: 20 }, { e: "a", ts: 10 }, [{ e: "b", ts: 22 }]);
    expect(alerts.map(({ ts }) => ts)).toEqual([10]);
  });

  test.each([
    ["EarlyFiringSession", "session_start"],
    ["SessionTracker", "sessionStart"],
  ])("joins the open session of %s only from within the gap", async (name, column) => {
    const starts = async (ts) =>
      (await afterLate(name, { ts: 20 }, { ts })).filter((row) => row.is_final !== false).map((row) => row[column]);
    expect(await starts(17)).toEqual([17]);
    expect(await starts(16)).toEqual([16, 20]);
  });
});

test("Debounce compares DECIMALs exactly", async () => {
  const tested = await start("Debounce", {
    input: { columns: { ...key, v: t.decimal(4, 1) }, partitionBy: "k" },
    minChange: 0.1,
  });
  for (const [ts, v] of ["10.2", "10.3", "10.4"].entries()) tested.push({ k: 1, v, ts });
  expect(tested.end().map(({ v }) => v)).toEqual([decimal("10.2"), decimal("10.4")]);
});

test("Median skips NULL and NaN", async () => {
  const tested = await harness(bundled.Median, { input: keyed, numTrailing: 3 });
  for (const temperature of [55, 50, null, 45, 40, Number.NaN, 45, 50, 55, 60, 60]) tested.push({ k: 0, temperature });
  expect(tested.output.map(({ median }) => median)).toEqual([55, 52.5, 50, 45, 45, 45, 50, 55, 60]);
});

test("EventCounter counts each key by itself", async () => {
  const tested = await harness(bundled.EventCounter, { input: keyed });
  expect([1, null, 1, null, 2].map((k) => tested.push({ k })[0].running_count)).toEqual([1, 1, 2, 2, 1]);
});

test("InactivityAlert is not moved back by an older row", async () => {
  const tested = await start("InactivityAlert", { input: keyed });
  for (const ts of [5000, 1000]) tested.push({ k: 1, ts });
  expect(tested.advanceWatermark(64_999)).toEqual([]);
  expect(tested.advanceWatermark(65_000)).toEqual([{ k: 1, last_seen: 5000, rowtime: 65_000 }]);
  await expectNothingLeft("InactivityAlert", tested);
});

test("HybridWindow fires on reaching its count, and then counts from zero", async () => {
  const tested = await start("HybridWindow", { countThreshold: 2 });
  for (const [ts, price] of [
    [1, 10],
    [8, 1],
    [2, null],
    [3, 5],
  ])
    tested.push({ k: 1, ts, price });
  tested.end();
  expect(tested.output.map((row) => [row.window_end, row.num_orders, row.total_price, row.rowtime])).toEqual([
    [7, 2, 10, 2],
    [7, 1, 5, 7],
    [14, 1, 1, 14],
  ]);
});

test("EarlyFireWindow keeps a window's totals across a row of another", async () => {
  const tested = await start("EarlyFireWindow", { input: keyed, windowSizeMillis: 5000 });
  for (const [second, price] of [
    [1, 10],
    [2, 15],
    [6, 15],
    [3, 15],
    [7, null],
  ])
    tested.push({ k: 1, ts: second * 1000, price });
  expect(tested.output.map((row) => [row.num_orders, row.total_price])).toEqual([
    [1, 10],
    [2, 25],
    [1, 15],
    [3, 40],
    [2, 15],
  ]);
  tested.advanceWatermark(10_000);
  await expectNothingLeft("EarlyFireWindow", tested);
});

describe("AnomalyDetector", () => {
  const MINUTE = 60_000;
  const repeated = (times, step, row) => Array.from({ length: times }, (_, index) => ({ ts: index * step, ...row }));
  async function lastOf(rows) {
    const tested = await start("AnomalyDetector", {
      input: { columns: { ...key, country: t.string().nullable() }, partitionBy: "k" },
    });
    for (const row of rows) tested.push({ k: 1, ...row });
    return tested;
  }

  test.each([
    ["12 rows in an hour", repeated(12, MINUTE, {}), "HIGH_VELOCITY"],
    ["11 rows in an hour", repeated(11, MINUTE, {}), ""],
    ["30 rows, ten minutes apart", repeated(30, 10 * MINUTE, {}), ""],
    ["7 visits in a day", repeated(7, HOUR, { merchantId: "m" }), "MERCHANT_FREQUENCY"],
    ["9 visits in two days", repeated(9, 5 * HOUR, { merchantId: "m" }), ""],
    ["6 small amounts", repeated(6, HOUR, { amount: 1 }), "SMALL_TXN_PATTERN"],
    [
      "another country, three hours earlier",
      [
        { ts: 3 * HOUR, country: "DE" },
        { ts: 0, country: "US" },
      ],
      "",
    ],
  ])("%s", async (_, rows, reason) => {
    expect((await lastOf(rows)).output.at(-1)).toMatchObject({ reason, isAnomaly: false });
  });

  test("0.4 and 0.3 make an anomaly, and a quiet user is forgotten", async () => {
    const tested = await lastOf([
      { ts: 0, country: "DE", amount: 20, merchantId: "m" },
      { ts: HOUR, country: "US", amount: 101 },
    ]);
    expect(tested.output.at(-1)).toMatchObject({ reason: "GEO_IMPOSSIBLE,AMOUNT_ANOMALY", isAnomaly: true });
    tested.advanceClock(31 * 24 * HOUR);
    await expectNothingLeft("AnomalyDetector", tested);
  });
});

test("DynamicPricingEngine raises a price once for low stock, and follows demand and a competitor", async () => {
  const tested = await harness(bundled.DynamicPricingEngine, { inventoryEvent: keyed, competitorPriceEvent: keyed });
  for (const quantity of [50, 5, 4, null, 3]) tested.pushTo("inventoryEvent", { k: 1, quantity, basePrice: 100 });
  for (const price of [null, 112, 100]) tested.pushTo("competitorPriceEvent", { k: 1, price });
  for (let row = 0; row < 101; row++) tested.pushTo("inventoryEvent", { k: 2, quantity: 50, basePrice: 100 });
  expect(tested.output.map(({ reason, newPrice }) => [reason, newPrice.toFixed(2)])).toEqual([
    ["LOW_INVENTORY", "115.00"],
    ["COMPETITOR_MATCH", "98.00"],
    ["HIGH_DEMAND", "108.00"],
  ]);
  tested.advanceClock(7 * 24 * HOUR);
  await expectNothingLeft("DynamicPricingEngine", tested);
});

test("FirstMatchJoin joins the first of each side once, also with NULL columns, and never a NULL key", async () => {
  const tested = await start("FirstMatchJoin", { orderStream: keyed, customerStream: keyed });
  for (const k of [1, null]) {
    for (const totalAmount of [1, 2]) tested.pushTo("orderStream", { k, totalAmount, ts: 1 });
    for (const tier of ["gold", "iron"]) tested.pushTo("customerStream", { k, tier, ts: 2 });
  }
  expect(tested.output).toMatchObject([
    { k: 1, totalAmount: 1, customerTier: "gold", firstArrival: "ORDER", joinTimestamp: 2 },
  ]);
  tested.advanceClock(HOUR);
  await expectNothingLeft("FirstMatchJoin", tested);
});

test.each([
  ["InactivityAlert", "last_seen", ", DEFAULT"],
  ["ThresholdBreach", "first_breach", ", DESCRIPTOR(eventValue), 0, 1, INTERVAL '1' HOUR"],
  ["EarlyFiringSession", "session_start", ", INTERVAL '1' HOUR, INTERVAL '2' HOUR, DEFAULT"],
  ["SessionTracker", "sessionEnd", ", 1000"],
])("%s gives %s in the zone of the event time", async (name, column, args) => {
  const changes = await runSql(`SET 'table.local-time-zone' = 'Asia/Tokyo';
    CREATE TABLE e (eventType STRING, eventValue DOUBLE, ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts);
    INSERT INTO e VALUES ('a', 1, TO_TIMESTAMP_LTZ(0, 3));
    SELECT ${column} FROM ${name}(TABLE e PARTITION BY eventType${args}, DESCRIPTOR(ts))`);
  expect(changes).toEqual(["+I[1970-01-01 09:00:00.000]"]);
});

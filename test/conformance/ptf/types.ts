import type { Value } from "ptfsql";
import { decimal, defineProcessTableFunction, state, t, table } from "ptfsql";

/** A value with its JavaScript type made visible. */
function show(value: Value): string {
  if (typeof value === "string") return `'${value}'`;
  if (typeof value === "bigint") return `${value}n`;
  if (value === null || typeof value !== "object") return String(value);
  if (value instanceof Uint8Array) return `bytes(${[...value].join(" ")})`;
  if (Array.isArray(value)) return `[${value.map(show).join(" ")}]`;
  if (value instanceof Map)
    return `map(${[...value]
      .map(([key, entry]) => `${show(key)}:${show(entry)}`)
      .sort()
      .join(" ")})`;
  if (typeof value.toNumber === "function") return `decimal(${value.toString()})`;
  return `{${Object.entries(value)
    .map(([name, field]) => `${name}:${show(field)}`)
    .join(" ")}}`;
}

/** Shows each row as the function receives it when no column is declared. */
export const Reveal = defineProcessTableFunction({
  args: { input: table.row() },
  output: { js: t.string() },
  eval(ctx, _state, { input }) {
    ctx.collect({ js: show({ ...input }) });
  },
});

const anyRows = table.set({ optionalPartitionBy: true });

/** Sends each row through value state, a list and a map, and emits it on a timer. */
export const RoundTrip = defineProcessTableFunction({
  args: { input: anyRows },
  state: {
    last: state.value({ row: t.rowOf(anyRows).nullable() }),
    earlier: state.list(t.rowOf(anyRows)),
    parked: state.map(t.int(), t.rowOf(anyRows)),
  },
  output: t.rowOf(anyRows),
  eval(ctx, { last, earlier }, { input }) {
    if (last.row !== null) earlier.push(last.row);
    last.row = input;
    ctx.registerOnTime(1);
  },
  onTimer(ctx, { last, earlier, parked }) {
    for (const row of [...earlier, last.row!]) {
      parked.set(0, row);
      ctx.collect(parked.get(0)!);
    }
  },
});

/** Reads the table `numbers` through declared types that differ from the default ones. */
export const Declared = defineProcessTableFunction({
  args: {
    input: table.row({
      columns: {
        i: t.double().nullable(),
        big: t.bigint({ mode: "bigint" }).nullable(),
        price: t.double().nullable(),
        wide: t.decimal(38, 10, { mode: "string" }).nullable(),
      },
    }),
  },
  output: { js: t.string() },
  eval(ctx, _state, { input: { i, big, price, wide } }) {
    ctx.collect({ js: show([i, big, price, wide]) });
  },
});

/** Reads and writes nanoseconds. */
export const NextNano = defineProcessTableFunction({
  args: { input: table.row({ columns: { ts: t.timestamp(9, { mode: "bigint" }) } }) },
  output: { js: t.string(), later: t.timestamp(9, { mode: "bigint" }) },
  eval(ctx, _state, { input }) {
    ctx.collect({ js: show(input.ts), later: input.ts + 1n });
  },
});

/** Exact sums in state, and a quotient that the output column rounds. */
export const Ledger = defineProcessTableFunction({
  args: {
    input: table.set({
      columns: { price: t.decimal(6, 2), units: t.bigint({ mode: "bigint" }) },
      optionalPartitionBy: true,
    }),
  },
  state: {
    sums: state.value({ money: t.decimal(12, 2).default(decimal(0)), units: t.bigint({ mode: "bigint" }).default(0n) }),
  },
  output: { money: t.decimal(12, 2), half: t.decimal(12, 2), units: t.bigint({ mode: "bigint" }) },
  eval(ctx, { sums }, { input }) {
    sums.money = sums.money.plus(input.price);
    sums.units += input.units;
    ctx.collect({ ...sums, half: sums.money.times("0.5") });
  },
});

/** Writes one value of each type. */
export const Sampler = defineProcessTableFunction({
  output: {
    tiny: t.tinyint(),
    big: t.bigint(),
    single: t.float(),
    doubles: t.array(t.double()),
    price: t.decimal(6, 2, { mode: "string" }),
    octets: t.bytes(),
    born: t.date(),
    alarm: t.time(),
    wall: t.timestamp(6),
    instant: t.timestampLtz(),
    nested: t.map(t.string(), t.row({ ok: t.boolean(), n: t.smallint().nullable() })),
  },
  eval(ctx) {
    ctx.collect({
      tiny: -128,
      big: Number.MAX_SAFE_INTEGER,
      single: 1 / 3,
      doubles: [1, 1e21, NaN, -Infinity],
      price: "-7.5",
      octets: Uint8Array.of(0, 171),
      born: "2024-02-29",
      alarm: "02:15:30",
      wall: 1000.25,
      instant: 1000,
      nested: new Map([["k", { ok: true, n: null }]]),
    });
  },
});

/** Shows the scalars that a call gives, all of them optional. */
export const Scalars = defineProcessTableFunction({
  args: {
    flag: t.boolean().nullable().default(null),
    big: t.bigint({ mode: "bigint" }).nullable().default(null),
    ratio: t.double().nullable().default(null),
    price: t.decimal(6, 2).nullable().default(null),
    octets: t.bytes().nullable().default(null),
    born: t.date().nullable().default(null),
    alarm: t.time().nullable().default(null),
    wall: t.timestamp().nullable().default(null),
    gap: t.interval().nullable().default(null),
    term: t.intervalMonths().nullable().default(null),
    list: t.array(t.int().nullable()).nullable().default(null),
    lookup: t.map(t.string(), t.int()).nullable().default(null),
    pair: t.row({ x: t.int(), y: t.string() }).nullable().default(null),
  },
  output: { js: t.string() },
  eval(ctx, _state, args) {
    const given = Object.entries(args).filter(([, value]) => value !== null);
    ctx.collect({ js: show(Object.fromEntries(given)) });
  },
});

/** Counts the rows of a key, and shows the key as the function sees it. */
export const ByKey = defineProcessTableFunction({
  args: { input: table.set() },
  state: { tally: state.value({ seen: t.int().default(0) }) },
  output: { seen: t.int(), js: t.string() },
  eval(ctx, { tally }) {
    ctx.collect({ seen: ++tally.seen, js: show({ ...ctx.key }) });
  },
});

/** Equality by content: rows as map keys and as list elements. */
export const ByContent = defineProcessTableFunction({
  args: { input: table.set({ columns: { price: t.decimal(6, 2) }, optionalPartitionBy: true }) },
  state: {
    counts: state.map(t.row({ price: t.decimal(6, 2) }), t.int()),
    odd: state.list(t.row({ price: t.decimal(6, 2) })),
  },
  output: { seen: t.int(), removed: t.boolean() },
  eval(ctx, { counts, odd }, { input: { price } }) {
    const seen = (counts.get({ price }) ?? 0) + 1;
    counts.set({ price }, seen);
    const removed = odd.remove({ price });
    if (!removed) odd.push({ price });
    ctx.collect({ seen, removed });
  },
});

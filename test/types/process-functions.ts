import { type Decimal, decimal, defineProcessTableFunction, state, t, table, type Value } from "ptfsql";
import { exactly } from "./exactly.ts";

const orders = table.set({
  columns: { id: t.bigint({ mode: "bigint" }), price: t.decimal(8, 2), note: t.string().nullable() },
  requireOnTime: true,
});

export const Declared = defineProcessTableFunction({
  args: { orders, limit: t.int().default(3), picked: t.descriptor() },
  state: {
    sums: state.value({ total: t.decimal(12, 2).default(decimal(0)), last: t.rowOf(orders).nullable() }),
    notes: state.list(t.string()),
    byDay: state.map(t.date(), t.array(t.double())),
  },
  output: { total: t.decimal(12, 2), note: t.string().nullable() },
  eval(ctx, { sums, notes, byDay }, args) {
    exactly<bigint>()(args.orders.id);
    exactly<Decimal>()(args.orders.price);
    exactly<string | null>()(args.orders.note);
    exactly<number>()(args.limit);
    exactly<string[]>()(args.picked);
    exactly<number>()(ctx.time);
    exactly<number | null>()(ctx.currentWatermark);
    exactly<string[]>()(notes.toArray());
    exactly<number[] | undefined>()(byDay.get("2026-05-01"));
    sums.last = args.orders;
    ctx.collect({ total: sums.total.plus(args.orders.price) });
    ctx.clearState("notes");

    // @ts-expect-error a column that was not declared
    args.orders.customer;
    // @ts-expect-error a row is read-only
    args.orders.note = null;
    // @ts-expect-error it may be NULL
    notes.push(args.orders.note);
    // @ts-expect-error a Decimal has no operators
    sums.total = sums.total * 2;
    // @ts-expect-error a field that was not declared
    sums.count = 1;
    // @ts-expect-error a key of another type
    byDay.set(20_260_501, []);
    // @ts-expect-error a column that is NOT NULL cannot be left out
    ctx.collect({ note: "x" });
    // @ts-expect-error a misspelt column
    ctx.collect({ total: sums.total, ntoe: "x" });
    // @ts-expect-error no such kind
    ctx.collect({ total: sums.total }, "+D");
    // @ts-expect-error no such entry
    ctx.clearState("totals");
    // @ts-expect-error a row has no timer
    ctx.currentTimer;
  },
  onTimer(ctx, _, args) {
    exactly<string | null>()(ctx.currentTimer);
    exactly<number>()(args.limit);
    // @ts-expect-error a timer has no row
    args.orders;
    // @ts-expect-error nor its kind
    ctx.rowKind;
  },
});

export const TwoTables = defineProcessTableFunction({
  args: { orders, others: table.set() },
  output: t.int(),
  eval(ctx, _, { orders, others }) {
    exactly<number | null>()(ctx.time);
    if (orders) exactly<null>()(others);
    else exactly<Value>()(others.anything);
    // @ts-expect-error either may be null
    orders.id;
    // @ts-expect-error the time may be null, since not every table requires it
    ctx.registerOnTime(ctx.time);
    // @ts-expect-error one type takes a value, not a row
    ctx.collect({ EXPR$0: 1 });
  },
});

export const Computed = defineProcessTableFunction({
  args: { input: table.row(), name: t.string() },
  output(call) {
    // @ts-expect-error a scalar is no table
    call.table("name");
    return t.row([[call.args.name, call.table("input").columns.id]]);
  },
  eval(ctx, _, { input, name }) {
    ctx.collect({ [name]: input.id });
  },
});

export const WithoutTables = defineProcessTableFunction({
  output: { n: t.int() },
  // @ts-expect-error a callback cannot be async
  async eval(ctx) {
    ctx.collect({ n: 1 });
  },
});

export const Generator = defineProcessTableFunction({
  output: { n: t.int() },
  // @ts-expect-error or a generator
  *eval() {
    yield { n: 1 };
  },
});

// @ts-expect-error a field needs a default, or must be nullable
state.value({ count: t.int() });
// @ts-expect-error a default of another type
t.int().default("0");
// @ts-expect-error NULL as the default of a type that is NOT NULL
t.int().default(null);
// @ts-expect-error only a set table is partitioned
table.row({ optionalPartitionBy: true });
// @ts-expect-error a broadcast row is not passed through
table.broadcast({ passColumnsThrough: true });

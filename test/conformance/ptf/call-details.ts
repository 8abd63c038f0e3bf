import { defineProcessTableFunction, state, t, table } from "ptfsql";

/** Reports the time column and the column types that the call passed. */
export const Describe = defineProcessTableFunction({
  args: { input: table.set({ optionalPartitionBy: true }) },
  output: { timed: t.string().nullable(), types: t.string() },
  eval(ctx) {
    const { timeColumn, columnNames, columns } = ctx.table("input");
    ctx.collect({ timed: timeColumn, types: columnNames.map((name) => columns[name].sql).join("; ") });
  },
});

/** Emits null in place of a row for every odd number. */
export const Evens = defineProcessTableFunction({
  args: { input: table.row({ columns: { n: t.int() } }) },
  output: t.row({ n: t.int(), half: t.int() }).nullable(),
  eval(ctx, _state, { input: { n } }) {
    ctx.collect(n % 2 === 0 ? { n, half: n / 2 } : null);
  },
});

const widened = table.row({ columns: { n: t.double(), box: t.row({ size: t.bigint({ mode: "bigint" }) }) } });

/** Passes on rows whose columns it declares wider than they are, one of them inside a row. */
export const Widen = defineProcessTableFunction({
  args: { input: widened },
  output: t.rowOf(widened),
  eval(ctx, _state, { input }) {
    ctx.collect({ ...input, n: input.n / 2, box: { ...input.box, size: input.box.size * 10_000_000_000n } });
  },
});

/** Changes what it has emitted, and what it was given. */
export const Meddler = defineProcessTableFunction({
  args: { input: table.set({ columns: { n: t.int() }, optionalPartitionBy: true }) },
  state: {
    kept: state.value({ seen: t.array(t.int()).default([]), byName: t.map(t.string(), t.int()).default(new Map()) }),
  },
  output: { seen: t.array(t.int()), names: t.int() },
  eval(ctx, { kept }, { input }) {
    ctx.collect({ seen: kept.seen, names: kept.byName.size });
    kept.seen.push(input.n);
    kept.byName.set(`n${input.n}`, input.n);
  },
});

/** Sets two timers for each row, and clears everything of the key on the number 2. */
export const Forgetful = defineProcessTableFunction({
  args: { input: table.set({ columns: { n: t.int() } }) },
  state: { kept: state.value({ total: t.int().default(0) }) },
  output: { timer: t.string().nullable(), total: t.int() },
  eval(ctx, { kept }, { input }) {
    kept.total += input.n;
    ctx.registerOnTime(`named ${input.n}`, 60_000 + input.n);
    if (input.n === 2) ctx.clearAll();
  },
  onTimer(ctx, { kept }) {
    ctx.collect({ timer: ctx.currentTimer, total: kept.total });
  },
});

/** Sets a timer for the end of the input itself. */
export const AtTheEnd = defineProcessTableFunction({
  args: { input: table.set({ optionalPartitionBy: true }) },
  state: { count: state.value({ n: t.int().default(0) }) },
  output: { n: t.int(), now: t.string() },
  eval(ctx, { count }) {
    count.n++;
    ctx.registerOnTime(Infinity);
  },
  onTimer(ctx, { count }) {
    ctx.collect({ n: count.n, now: String(ctx.time) });
  },
});

/** Has no column of its own. */
export const Blank = defineProcessTableFunction({
  args: { input: table.set({ optionalPartitionBy: true }) },
  output: {},
  eval(ctx) {
    ctx.collect({});
  },
});

/** Its only field goes from its default to NULL, which empties the state. */
export const Blink = defineProcessTableFunction({
  args: { input: table.set({ optionalPartitionBy: true }) },
  state: { light: state.value({ level: t.int().nullable().default(2) }) },
  output: { level: t.int().nullable() },
  eval(ctx, { light }) {
    ctx.collect(light);
    light.level = light.level === 2 ? 0 : null;
  },
});

/** Emits its map's keys as they iterate. */
export const KeyOrder = defineProcessTableFunction({
  args: { input: table.set({ columns: { n: t.int() }, optionalPartitionBy: true }) },
  state: { seen: state.map(t.int(), t.boolean()) },
  output: { keys: t.array(t.int()) },
  eval(ctx, { seen }, { input }) {
    seen.set(input.n % 2 === 0 ? -10 * input.n : 10 - input.n, true);
    ctx.collect({ keys: [...seen.keys()] });
  },
});

/** Shows its scalars. */
export const Given = defineProcessTableFunction({
  args: {
    term: t.intervalMonths().default(0),
    step: t.int().default(7),
    price: t.decimal(4, 2).nullable().default(null),
  },
  output: { shown: t.string() },
  eval(ctx, _state, args) {
    ctx.collect({ shown: JSON.stringify(args) });
  },
});

/** Clears timers where it cannot have any. */
export const Harmless = defineProcessTableFunction({
  args: { input: table.row({ columns: { n: t.int() } }) },
  output: { n: t.int() },
  eval(ctx, _state, { input }) {
    ctx.clearTimer("none");
    ctx.clearAll();
    ctx.collect(input);
  },
});

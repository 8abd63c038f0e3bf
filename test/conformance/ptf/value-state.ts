import { defineProcessTableFunction, state, t, table } from "ptfsql";

const steps = table.set({ columns: { action: t.string(), n: t.int() } });

/** Counts a key's rows and remembers the previous one. */
export const Remember = defineProcessTableFunction({
  args: { input: steps },
  state: { memory: state.value({ seen: t.int().default(0), previous: t.int().nullable() }, { ttl: "1 h" }) },
  output: { seen: t.int(), previous: t.int().nullable() },
  eval(ctx, { memory }, { input }) {
    memory.seen++;
    ctx.collect(memory);
    memory.previous = input.n;
  },
});

/** Grows an array that starts as a default. */
export const Trail = defineProcessTableFunction({
  args: { input: steps },
  state: { path: state.value({ trail: t.array(t.int()).default([0]) }) },
  output: { trail: t.array(t.int()) },
  eval(ctx, { path }, { input }) {
    path.trail.push(input.n);
    ctx.collect(path);
  },
});

/** Keeps two entries, and clears them on a 'reset' row in the way that `how` says. */
export const StartOver = defineProcessTableFunction({
  args: { input: steps, how: t.string() },
  state: {
    sum: state.value({ total: t.int().default(100) }),
    tally: state.value({ seen: t.int().default(0) }),
  },
  output: { total: t.int(), seen: t.int() },
  eval(ctx, { sum, tally }, { input, how }) {
    if (input.action === "reset") {
      if (how === "clearState") ctx.clearState("sum");
      if (how === "clearAllState") ctx.clearAllState();
      if (how === "clearAll") ctx.clearAll();
    }
    sum.total += input.n;
    tally.seen++;
    ctx.collect({ total: sum.total, seen: tally.seen });
  },
});

/** Keeps the whole input row that has the highest `n` so far. */
export const Best = defineProcessTableFunction({
  args: { input: steps },
  state: { kept: state.value({ best: t.rowOf(steps).nullable() }) },
  output: { best: t.rowOf(steps) },
  eval(ctx, { kept }, { input }) {
    if (kept.best === null || input.n > kept.best.n) kept.best = input;
    ctx.collect({ best: kept.best });
  },
});

/** Adds 0.004 to a DECIMAL(5, 2) and 0.1 to a FLOAT on each row. */
export const Drift = defineProcessTableFunction({
  args: { input: steps },
  state: {
    sums: state.value({ price: t.decimal(5, 2, { mode: "string" }).default("1.00"), ratio: t.float().default(0) }),
  },
  output: { priceRead: t.string(), ratioRead: t.double() },
  eval(ctx, { sums }) {
    ctx.collect({ priceRead: sums.price, ratioRead: sums.ratio });
    sums.price = (Number(sums.price) + 0.004).toFixed(3);
    sums.ratio += 0.1;
  },
});

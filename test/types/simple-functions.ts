import { defineAggregateFunction, defineScalarFunction, defineTableFunction, t, table } from "ptfsql";
import { exactly } from "./exactly.ts";

export const Scalar = defineScalarFunction({
  args: { text: t.string(), times: t.int().nullable() },
  output: t.string().nullable(),
  eval({ text, times }) {
    exactly<string>()(text);
    return times === null ? null : text.repeat(times);
  },
});

export const WrongResult = defineScalarFunction({
  output: t.int(),
  // @ts-expect-error the result is NOT NULL
  eval: () => null,
});

export const TakesTable = defineScalarFunction({
  // @ts-expect-error only a process table function takes a table
  args: { input: table.row() },
  output: t.int(),
  eval: () => 1,
});

export const Table = defineTableFunction({
  args: { text: t.string() },
  output: { word: t.string(), size: t.int() },
  eval(ctx, { text }) {
    ctx.collect({ word: text, size: text.length });
    // @ts-expect-error a column is missing
    ctx.collect({ word: text });
    // @ts-expect-error it has no timers
    ctx.registerOnTime(1);
  },
});

export const Aggregate = defineAggregateFunction({
  args: { value: t.double() },
  accumulator: { sum: t.double().default(0), seen: t.array(t.double()).default([]) },
  output: t.double(),
  accumulate(accumulator, { value }) {
    exactly<number[]>()(accumulator.seen);
    accumulator.sum += value;
  },
  merge(accumulator, other) {
    accumulator.sum += other.sum;
    // @ts-expect-error the other accumulator stays as it is
    other.sum = 0;
  },
  result: ({ sum }) => sum,
});

export const NoFirstValue = defineAggregateFunction({
  // @ts-expect-error a field needs a default, or must be nullable
  accumulator: { sum: t.double() },
  output: t.int(),
  accumulate() {},
  result: () => 1,
});

import { decimal, defineAggregateFunction, defineScalarFunction, defineTableFunction, t } from "ptfsql";

export const Repeated = defineScalarFunction({
  args: { text: t.string(), times: t.int().default(2) },
  output: t.string(),
  eval: ({ text, times }) => text.repeat(times),
});

export const OrZero = defineScalarFunction({
  args: { price: t.decimal(6, 2).nullable() },
  output: t.decimal(6, 1),
  eval: ({ price }) => price ?? decimal(0),
});

export const Words = defineTableFunction({
  args: { text: t.string(), separator: t.string().default(" ") },
  output: { word: t.string(), size: t.int() },
  eval(ctx, { text, separator }) {
    for (const word of text.split(separator)) if (word !== "") ctx.collect({ word, size: word.length });
  },
});

export const UpTo = defineTableFunction({
  args: { last: t.bigint() },
  output: t.int(),
  eval(ctx, { last }) {
    for (let n = 1; n <= last; n++) ctx.collect(n);
  },
});

export const WeightedMean = defineAggregateFunction({
  args: { value: t.double(), weight: t.double().default(1) },
  accumulator: { sum: t.double().default(0), weight: t.double().default(0) },
  output: t.double().nullable(),
  accumulate(mean, { value, weight }) {
    mean.sum += value * weight;
    mean.weight += weight;
  },
  retract(mean, { value, weight }) {
    mean.sum -= value * weight;
    mean.weight -= weight;
  },
  merge(mean, other) {
    mean.sum += other.sum;
    mean.weight += other.weight;
  },
  result: ({ sum, weight }) => (weight === 0 ? null : sum / weight),
});

/** Can neither retract nor merge. */
export const Trail = defineAggregateFunction({
  args: { n: t.int() },
  accumulator: { seen: t.array(t.int()).default([]) },
  output: t.string(),
  accumulate({ seen }, { n }) {
    seen.push(n);
  },
  result: ({ seen }) => seen.join(">"),
});

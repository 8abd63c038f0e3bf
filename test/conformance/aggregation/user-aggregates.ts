import { defineAggregateFunction, t } from "ptfsql";

const weighing = {
  args: { value: t.int(), weight: t.int() },
  accumulator: { sum: t.int().default(0), weight: t.int().default(0) },
  output: t.double().nullable(),
  accumulate(total, { value, weight }) {
    total.sum += value * weight;
    total.weight += weight;
  },
  result: (total) => (total.weight === 0 ? null : total.sum / total.weight),
};

/** Can neither retract nor merge. */
export const Plain = defineAggregateFunction({ ...weighing });

export const Weighted = defineAggregateFunction({
  ...weighing,
  retract: (total, { value, weight }) => weighing.accumulate(total, { value, weight: -weight }),
  merge(total, other) {
    total.sum += other.sum;
    total.weight += other.weight;
  },
});

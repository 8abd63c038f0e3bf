import {
  defineAggregateFunction,
  defineProcessTableFunction,
  defineScalarFunction,
  defineTableFunction,
  t,
  table,
} from "ptfsql";

/** One function of each kind, which all add `amount`. */
const adding = (amount: number) => [
  defineScalarFunction({ args: { n: t.int() }, output: t.int(), eval: ({ n }) => n + amount }),
  defineTableFunction({
    args: { n: t.int() },
    output: { y: t.int() },
    eval: (ctx, { n }) => ctx.collect({ y: n + amount }),
  }),
  defineProcessTableFunction({
    args: { input: table.row({ columns: { n: t.int() } }) },
    output: { y: t.int() },
    eval: (ctx, _, { input }) => ctx.collect({ y: input.n + amount }),
  }),
  defineAggregateFunction({
    args: { n: t.int() },
    accumulator: { total: t.int().default(0) },
    output: t.int(),
    accumulate(accumulator, { n }) {
      accumulator.total += n;
    },
    result: ({ total }) => total + amount,
  }),
];

export const [Scalar10, Table10, Process10, Aggregate10] = adding(10);
export const [Scalar20, Table20, Process20, Aggregate20] = adding(20);

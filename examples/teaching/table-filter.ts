import { defineProcessTableFunction, t, table } from "ptfsql";

export const TableFilter = defineProcessTableFunction({
  args: { input: table.row({ columns: { score: t.bigint() } }), threshold: t.int() },
  output: { threshold: t.int(), score: t.bigint() },
  eval(ctx, _, { input: { score }, threshold }) {
    if (score > threshold) ctx.collect({ threshold, score });
  },
});

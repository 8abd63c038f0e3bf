import { defineProcessTableFunction, t, table } from "ptfsql";

export default defineProcessTableFunction({
  args: { input: table.row({ supportUpdates: true, columns: { n: t.bigint() } }) },
  output: { kind: t.string(), n: t.bigint() },
  eval: (ctx, _, { input }) => ctx.collect({ kind: ctx.rowKind, n: input.n }),
});

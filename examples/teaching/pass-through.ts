import { defineProcessTableFunction, state, t, table } from "ptfsql";

export const PassThroughEnrich = defineProcessTableFunction({
  args: { input: table.set({ passColumnsThrough: true }) },
  state: { seen: state.value({ rows: t.bigint().default(0) }) },
  output: { running_count: t.bigint() },
  eval: (ctx, { seen }) => ctx.collect({ running_count: ++seen.rows }),
});

import { defineProcessTableFunction, state, t, table } from "ptfsql";

export default defineProcessTableFunction({
  args: { input: table.set({ columns: { temperature: t.double() } }), numTrailing: t.int() },
  state: { recent: state.value({ values: t.array(t.double()).default([]) }) },
  output: { temperature: t.double(), median: t.double() },
  eval(ctx, { recent }, { input, numTrailing }) {
    recent.values = [...recent.values, input.temperature].slice(-numTrailing);
    const sorted = [...recent.values].sort((a, b) => a - b);
    const middle = (sorted.length - 1) / 2;
    const median = (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
    ctx.collect({ temperature: input.temperature, median });
  },
});

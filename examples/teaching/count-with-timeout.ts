import { defineProcessTableFunction, state, t, table } from "ptfsql";

export const CountWithTimeout = defineProcessTableFunction({
  args: { input: table.set({ requireOnTime: true }) },
  state: { seen: state.value({ count: t.bigint().default(0) }) },
  output: { count: t.bigint() },
  eval(ctx, { seen }) {
    seen.count++;
    // A named timer is moved, not added. For the wall clock, use registerOnProcessingTime and ctx.processingTime.
    ctx.registerOnTime("quiet", ctx.time + 60_000);
  },
  onTimer: (ctx, { seen }) => ctx.collect(seen),
});

import { defineProcessTableFunction, state, t, table } from "ptfsql";

export const TtlCounter = defineProcessTableFunction({
  args: { input: table.set() },
  state: { recent: state.value({ counter: t.bigint().default(0) }, { ttl: "30 seconds" }) },
  output: { counter: t.bigint() },
  eval(ctx, { recent }) {
    recent.counter++;
    ctx.collect(recent);
  },
});

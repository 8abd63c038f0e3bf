import { defineProcessTableFunction, state, t, table } from "ptfsql";

/** Uses every kind of state and event timer, and shows all of it in its output. */
export default defineProcessTableFunction({
  args: { input: table.set({ requireOnTime: true, columns: { page: t.string(), cents: t.int() } }) },
  state: {
    total: state.value({ cents: t.bigint().default(0) }),
    recent: state.list(t.int()),
    visits: state.map(t.string(), t.int()),
  },
  output: { what: t.string() },
  eval(ctx, { total, recent, visits }, { input }) {
    total.cents += input.cents;
    recent.push(input.cents);
    visits.set(input.page, (visits.get(input.page) ?? 0) + 1);
    ctx.registerOnTime("quiet", ctx.time + 4000);
    if (input.cents % 3 === 0) ctx.registerOnTime(ctx.time + 2500);
    ctx.collect({ what: `total ${total.cents}` });
  },
  onTimer(ctx, { recent, visits }) {
    ctx.collect({ what: `recent ${recent.toArray().join(" ")} visits ${[...visits].flat().join(" ")}` });
    recent.clear();
  },
});

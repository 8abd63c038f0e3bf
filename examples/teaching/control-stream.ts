import { defineProcessTableFunction, state, t, table } from "ptfsql";

export const MtControlStream = defineProcessTableFunction({
  args: {
    events: table.set({ columns: { payload: t.string().nullable() } }),
    control: table.set({ columns: { mode: t.string().nullable() } }),
  },
  state: { tenant: state.value({ mode: t.string().default("default") }) },
  output: { payload: t.string().nullable(), active_mode: t.string() },
  eval(ctx, { tenant }, { events, control }) {
    // Each call has the row of one table, and null for the other.
    if (events) ctx.collect({ payload: events.payload, active_mode: tenant.mode });
    else tenant.mode = control.mode ?? tenant.mode;
  },
});

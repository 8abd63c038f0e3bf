import { defineProcessTableFunction, t, table } from "ptfsql";

const updating = table.set({ supportUpdates: true });
const modes = { incoming: t.string(), outgoing: t.string() };

/** Emits in whichever mode its consumer asks for. */
export const Obliging = defineProcessTableFunction({
  args: { input: updating },
  output: modes,
  changelogMode: ({ required }) => required,
  eval(ctx) {
    ctx.collect({ incoming: ctx.table("input").changelogMode, outgoing: ctx.changelogMode });
  },
});

/** Emits in the mode of its input. */
export const Follower = defineProcessTableFunction({
  args: { input: updating },
  output: modes,
  changelogMode: ({ inputs }) => inputs[0],
  eval(ctx) {
    ctx.collect({ incoming: ctx.table("input").changelogMode, outgoing: ctx.changelogMode }, ctx.rowKind);
  },
});

/** Lists the changes that it receives, with their mode. */
export const Listener = defineProcessTableFunction({
  args: { input: updating },
  output: { incoming: t.string(), kind: t.string() },
  eval(ctx) {
    ctx.collect({ incoming: ctx.table("input").changelogMode, kind: ctx.rowKind });
  },
});

/** Takes inserts only, and repeats what the function before it chose. */
export const Strict = defineProcessTableFunction({
  args: { input: table.row({ columns: { outgoing: t.string() } }) },
  output: { upstream: t.string() },
  eval(ctx, _state, { input }) {
    ctx.collect({ upstream: input.outgoing });
  },
});

import type { ProcessTableFunction } from "ptfsql";
import { defineProcessTableFunction, state, t, table } from "ptfsql";

/** A function that only has a signature. */
const taking = (args: ProcessTableFunction["args"], changelogMode?: "retract") =>
  defineProcessTableFunction({ args, output: { n: t.int() }, changelogMode, eval() {} });

export const PerRow = taking({ source: table.row(), threshold: t.int() });
export const PerKey = taking({ source: table.set() });
export const Timed = taking({ source: table.set({ requireOnTime: true }) });
export const Pair = taking({ former: table.set(), latter: table.set() });
export const Retracts = taking({ source: table.set() }, "retract");
export const PassRetracts = taking({ source: table.set({ passColumnsThrough: true }) }, "retract");

/** Refuses a call whose descriptor names a column that the table lacks. */
export const Choosy = defineProcessTableFunction({
  args: { source: table.row(), wanted: t.descriptor() },
  output({ args, table }) {
    const missing = args.wanted.find((name) => !table("source").columnNames.includes(name));
    if (missing) throw new Error(`no column called ${missing}`);
    return { n: t.int() };
  },
  eval() {},
});

const setsTimer = (source: ReturnType<typeof table.set>) =>
  defineProcessTableFunction({
    args: { source },
    output: { n: t.int() },
    eval(ctx) {
      ctx.registerOnTime(60_000);
    },
    onTimer() {},
  });

export const RowTimer = setsTimer(table.row());
export const PassTimer = setsTimer(table.set({ passColumnsThrough: true }));

/** Breaks the rule that `how` names. */
export const Misbehave = defineProcessTableFunction({
  args: { source: table.set(), how: t.string() },
  state: { kept: state.list(t.string().nullable()), counts: state.map(t.string().nullable(), t.int()) },
  output: { n: t.int() },
  eval(ctx, { kept, counts }, { how }) {
    if (how === "delete") ctx.collect({ n: 1 }, "-D");
    if (how === "unknown state") ctx.clearState("elsewhere" as "kept");
    if (how === "null element") kept.push(null);
    if (how === "null key") counts.set(null, 1);
  },
});

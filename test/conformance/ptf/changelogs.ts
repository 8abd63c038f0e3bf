import type { ChangelogMode, SetTableOptions } from "ptfsql";
import { defineProcessTableFunction, state, t, table } from "ptfsql";

const totals = { total: t.int().nullable() };

/** Lists the changes that it receives as inserts. */
const watcher = (traits: SetTableOptions<{}, false>) =>
  defineProcessTableFunction({
    args: { input: table.set({ ...traits, columns: totals, supportUpdates: true, optionalPartitionBy: true }) },
    output: { kind: t.string(), seen: t.int().nullable() },
    eval(ctx, _state, { input }) {
      ctx.collect({ kind: ctx.rowKind, seen: input.total });
    },
  });

export const Watch = watcher({});
export const WatchBefore = watcher({ requireUpdateBefore: true });
export const WatchFull = watcher({ requireFullDelete: true });

const moves = table.set({ columns: { points: t.int() } });

/** A key's total as retractions; it is deleted when it returns to zero. */
export const RetractSum = defineProcessTableFunction({
  args: { input: moves },
  state: { sum: state.value({ total: t.int().default(0) }) },
  output: totals,
  changelogMode: "retract",
  eval(ctx, { sum }, { input }) {
    const before = sum.total;
    sum.total += input.points;
    if (before === 0) return ctx.collect(sum, "+I");
    if (sum.total === 0) return ctx.collect({ total: before }, "-D");
    ctx.collect({ total: before }, "-U");
    ctx.collect(sum, "+U");
  },
});

/** The same as upserts. */
const upsertSum = (changelogMode: ChangelogMode) =>
  defineProcessTableFunction({
    args: { input: moves },
    state: { sum: state.value({ total: t.int().default(0) }) },
    output: totals,
    changelogMode,
    eval(ctx, { sum }, { input }) {
      const before = sum.total;
      sum.total += input.points;
      if (sum.total !== 0) ctx.collect(sum, before === 0 ? "+I" : "+U");
      else ctx.collect({ total: changelogMode === "upsert" ? null : before }, "-D");
    },
  });

export const UpsertSum = upsertSum("upsert");
export const FullUpsertSum = upsertSum("upsert-full-delete");

/** Passes each change on, in the mode of its input. */
export const Mirror = defineProcessTableFunction({
  args: { input: table.set({ columns: totals, supportUpdates: true, requireUpdateBefore: true }) },
  output: { ...totals, reads: t.string(), writes: t.string() },
  changelogMode: ({ inputs }) => inputs[0],
  eval(ctx, _state, { input }) {
    ctx.collect(
      { total: input.total, reads: ctx.table("input").changelogMode, writes: ctx.changelogMode },
      ctx.rowKind,
    );
  },
});

/** Adds what is inserted, subtracts what is retracted, and reports on a timer. */
export const Settle = defineProcessTableFunction({
  args: { input: table.set({ columns: { total: t.int() }, supportUpdates: true, requireUpdateBefore: true }) },
  state: { sum: state.value({ net: t.int().default(0), changes: t.int().default(0) }) },
  output: { net: t.int(), changes: t.int() },
  eval(ctx, { sum }, { input }) {
    sum.net += ctx.rowKind.startsWith("+") ? input.total : -input.total;
    sum.changes++;
    ctx.registerOnTime(1);
  },
  onTimer(ctx, { sum }) {
    ctx.collect(sum);
  },
});

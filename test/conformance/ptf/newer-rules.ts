import { defineProcessTableFunction, state, t, table } from "ptfsql";

const numbers = { columns: { n: t.int() } };

/** Breaks or keeps the rule of broadcasting that `how` names. */
export const Announce = defineProcessTableFunction({
  args: {
    scores: table.set(numbers),
    news: table.broadcast({ ...numbers, notifyStatefulSets: true }),
    how: t.string(),
  },
  state: {
    best: state.value({ n: t.int().nullable() }),
    all: state.list(t.int()),
    latest: state.value({ n: t.int().default(0) }, { broadcast: true }),
  },
  output: { what: t.string() },
  eval(ctx, { best, all, latest }, { scores, news, how }) {
    if (scores) {
      if (scores.n === 1) best.n = 1;
      if (scores.n <= 2) all.push(scores.n);
      if (scores.n === 3) ctx.registerOnTime(60_000);
      if (how === "write from a key") latest.n = 1;
      if (how === "clear from a key") ctx.clearState("latest");
    } else if (ctx.broadcasting) {
      latest.n += news.n;
      if (how === "clear while broadcasting" && news.n === 20) ctx.clearAllState();
      if (how === "read a value") latest.n = best.n ?? 0;
      if (how === "read a list") all.isEmpty();
      if (how === "emit") ctx.collect({ what: "" });
      if (how === "set a timer") ctx.registerOnTime(1);
      if (how === "clear a timer") ctx.clearTimer(1);
    } else {
      ctx.collect({ what: `${ctx.key.name} hears ${news.n} of ${latest.n}` });
      if (how === "clear when notified") ctx.clearAllState();
    }
  },
});

/** Shows the order of two sorted tables. */
export const Merge = defineProcessTableFunction({
  args: {
    former: table.set({ ...numbers, optionalPartitionBy: true }),
    latter: table.set({ ...numbers, optionalPartitionBy: true }),
  },
  output: { what: t.string() },
  eval(ctx, _state, { former, latter }) {
    const order = ctx
      .table(former ? "former" : "latter")
      .orderBy.map((by) => `${by.column}${by.descending ? "-" : "+"}`);
    ctx.collect({ what: `${(former ?? latter).n} by ${order.join("")}` });
  },
});

/** Lists the changes of a row-semantic table, as inserts or as they are. */
const rowChanges = (changelogMode: "append" | "retract" | "upsert") =>
  defineProcessTableFunction({
    args: { input: table.row({ supportUpdates: true }) },
    output: { kind: t.string() },
    changelogMode,
    eval(ctx) {
      ctx.collect({ kind: ctx.rowKind }, changelogMode === "append" ? "+I" : ctx.rowKind);
    },
  });

export const RowInserts = rowChanges("append");
export const RowRetracts = rowChanges("retract");
export const RowUpserts = rowChanges("upsert");

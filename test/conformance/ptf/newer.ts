import { defineProcessTableFunction, state, t, table } from "ptfsql";

const numbered = table.set({ columns: { n: t.int() } });
const timed = table.set({ columns: { n: t.int() }, requireOnTime: true });

/** Emits each row's number and the watermark that it meets. */
export const Probe = defineProcessTableFunction({
  args: { input: numbered },
  output: { n: t.int(), mark: t.bigint().nullable() },
  eval(ctx, _, { input }) {
    ctx.collect({ n: input.n, mark: ctx.currentWatermark });
  },
});

/** Sets a timer at each row's own time. */
export const Remind = defineProcessTableFunction({
  args: { input: timed },
  output: { what: t.string() },
  eval(ctx, _, { input }) {
    ctx.collect({ what: `row ${input.n}` });
    ctx.registerOnTime(ctx.time);
  },
  onTimer(ctx) {
    ctx.collect({ what: `timer under ${ctx.currentWatermark}` });
  },
});

/** From row 1 on, ticks every five seconds: until the input ends, or for ever. */
export const Tick = defineProcessTableFunction({
  args: { input: timed, endless: t.boolean() },
  output: { what: t.string() },
  eval(ctx, _, { input }) {
    if (input.n === 1) ctx.registerOnTime(ctx.time + 5000);
  },
  onTimer(ctx, _, { endless }) {
    ctx.collect({ what: `tick for ${ctx.key.name}` });
    if (endless || ctx.currentWatermark !== Infinity) ctx.registerOnTime(ctx.time + 5000);
  },
});

/** Emits both watermarks for each row of either table, under a label. */
export const Marks = defineProcessTableFunction({
  args: { former: numbered, latter: numbered, label: t.string() },
  output: { what: t.string() },
  eval(ctx, _, { former, latter, label }) {
    ctx.collect({ what: `${label} ${(former ?? latter).n}: own ${ctx.tableWatermark} all ${ctx.currentWatermark}` });
  },
});

/** Keeps each key's sum as an upsert. */
export const Total = defineProcessTableFunction({
  args: { input: numbered },
  state: { total: state.value({ n: t.int().default(0) }) },
  output: { total: t.int() },
  changelogMode: "upsert",
  eval(ctx, { total }, { input }) {
    const kind = total.n ? "+U" : "+I";
    total.n += input.n;
    ctx.collect({ total: total.n }, kind);
  },
});

/** Passes on the words that no broadcast row has banned. With `meddle`, it writes the ban list from an ordinary row. */
export const Censor = defineProcessTableFunction({
  args: {
    posts: table.row({ columns: { word: t.string() } }),
    bans: table.broadcast({ columns: { word: t.string() } }),
    meddle: t.boolean().default(false),
  },
  state: { banned: state.map(t.string(), t.boolean(), { broadcast: true }) },
  output: { word: t.string() },
  eval(ctx, { banned }, { posts, bans, meddle }) {
    if (bans) banned.set(bans.word, true);
    else if (meddle) banned.set(posts.word, true);
    else if (!banned.has(posts.word)) ctx.collect({ word: posts.word });
  },
});

/** Whenever a new level is broadcast, reports each key whose best score reaches it. */
export const Qualify = defineProcessTableFunction({
  args: { scores: numbered, levels: table.broadcast({ columns: { n: t.int() }, notifyStatefulSets: true }) },
  state: {
    best: state.value({ n: t.int().default(0) }),
    level: state.value({ n: t.int().default(0) }, { broadcast: true }),
  },
  output: { best: t.int(), reached: t.int() },
  eval(ctx, entries, { scores, levels }) {
    if (scores) entries.best.n = Math.max(entries.best.n, scores.n);
    else if (ctx.broadcasting) entries.level.n = levels.n;
    else if (entries.best.n >= entries.level.n) ctx.collect({ best: entries.best.n, reached: entries.level.n });
  },
});

import { defineProcessTableFunction, state, t, table } from "ptfsql";

const FLAGS = { "+I": "INSERT", "-U": "UPDATE_BEFORE", "+U": "UPDATE_AFTER", "-D": "DELETE" };

/** Turns each change into an insert that names it. */
const listing = (traits: { requireUpdateBefore?: boolean; requireFullDelete?: boolean }) =>
  defineProcessTableFunction({
    args: { input: table.set({ columns: { score: t.int().nullable() }, supportUpdates: true, ...traits }) },
    output: { flag: t.string(), score: t.int().nullable() },
    eval: (ctx, _, { input }) => ctx.collect({ flag: FLAGS[ctx.rowKind], score: input.score }),
  });

export const ListChanges = listing({});
export const ListRetractions = listing({ requireUpdateBefore: true });
export const ListFullDeletes = listing({ requireFullDelete: true });

/** A sum that is withdrawn for good at its key's first negative score. */
export const CustomAggregation = defineProcessTableFunction({
  args: { input: table.set({ columns: { score: t.int() } }) },
  state: { total: state.value({ sum: t.int().nullable(), withdrawn: t.boolean().default(false) }) },
  output: { sum: t.int() },
  changelogMode: "retract",
  eval(ctx, { total }, { input }) {
    if (total.withdrawn) return;
    const before = total.sum;
    total.withdrawn = input.score < 0;
    if (before !== null) ctx.collect({ sum: before }, total.withdrawn ? "-D" : "-U");
    if (total.withdrawn) return;
    total.sum = (before ?? 0) + input.score;
    ctx.collect({ sum: total.sum }, before === null ? "+I" : "+U");
  },
});

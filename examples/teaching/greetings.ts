import { defineProcessTableFunction, state, t, table } from "ptfsql";

const columns = { name: t.string() };
const visits = state.value({ count: t.bigint().default(0) });

/** Row semantics: no key and no state. */
export const Greeting = defineProcessTableFunction({
  args: { input: table.row({ columns }) },
  output: t.string(),
  eval: (ctx, _, { input }) => ctx.collect(`Hello ${input.name}!`),
});

/** Set semantics: each key has its own count. */
export const GreetingWithMemory = defineProcessTableFunction({
  args: { input: table.set({ columns }) },
  state: { visits },
  output: t.string(),
  eval: (ctx, { visits }, { input }) => ctx.collect(`Hello ${input.name}, your ${++visits.count} time?`),
});

/** An unnamed timer for each visit, so each gets its own follow-up. */
export const GreetingWithFollowUp = defineProcessTableFunction({
  args: { input: table.set({ columns, requireOnTime: true }) },
  state: { visits },
  output: t.string(),
  eval(ctx, { visits }, { input }) {
    ctx.collect(`Hello ${input.name}, your ${++visits.count} time?`);
    ctx.registerOnTime(ctx.time + 60_000);
  },
  onTimer: (ctx) => ctx.collect(`Hello ${ctx.key.name}, I hope you enjoyed your stay!`),
});

/** Two tables share the state of a key. */
export const GreetingWithLastPurchase = defineProcessTableFunction({
  args: { visit: table.set({ columns }), purchase: table.set({ columns: { item: t.string() } }) },
  state: { last: state.value({ item: t.string().nullable() }) },
  output: t.string(),
  eval(ctx, { last }, { visit, purchase }) {
    if (purchase) last.item = purchase.item;
    else
      ctx.collect(
        `Hello ${visit.name}, ${last.item ? `here to buy ${last.item} again?` : "let me know if I can help!"}`,
      );
  },
});

import { defineProcessTableFunction, t, table } from "ptfsql";

/** Columns named like the key and like the system column. */
export const Clash = defineProcessTableFunction({
  args: { input: table.set({ columns: { room: t.string() } }) },
  output: { room: t.string(), rowtime: t.int() },
  eval(ctx, _state, { input }) {
    ctx.collect({ room: input.room.toUpperCase(), rowtime: 0 });
  },
});

/** Columns out of alphabetical order, one of which is sometimes left out. */
export const Judge = defineProcessTableFunction({
  args: { input: table.set({ columns: { degrees: t.int() } }) },
  output: { warm: t.boolean(), advice: t.string().nullable() },
  eval(ctx, _state, { input }) {
    ctx.collect(input.degrees > 20 ? { advice: "air it", warm: true } : { warm: false });
  },
});

/** One type instead of columns. */
export const Excess = defineProcessTableFunction({
  args: { input: table.row({ columns: { degrees: t.int() } }) },
  output: t.int().nullable(),
  eval(ctx, _state, { input }) {
    ctx.collect(input.degrees > 20 ? input.degrees - 20 : null);
  },
});

const anyRows = table.row({ columns: { degrees: t.int() } });

/** A filter whose output is its input. */
export const WarmOnly = defineProcessTableFunction({
  args: { input: anyRows },
  output: t.rowOf(anyRows),
  eval(ctx, _state, { input }) {
    if (input.degrees > 20) ctx.collect(input);
  },
});

const anySets = table.set();

/** The same under set semantics, unfiltered. */
export const Copy = defineProcessTableFunction({
  args: { input: anySets },
  output: t.rowOf(anySets),
  eval(ctx, _state, { input }) {
    ctx.collect(input);
  },
});

/** Keeps the columns that a descriptor names, with their types. */
export const Keep = defineProcessTableFunction({
  args: { input: table.row(), kept: t.descriptor() },
  output: (call) => t.row(call.args.kept.map((name) => [name, call.table("input").columns[name]] as const)),
  eval(ctx, _state, { input, kept }) {
    ctx.collect(Object.fromEntries(kept.map((name) => [name, input[name]])));
  },
});

/** One column named by a scalar, and a second whose name is a number. */
export const NameIt = defineProcessTableFunction({
  args: { input: table.row({ columns: { degrees: t.int() } }), title: t.string() },
  output: ({ args }) =>
    t.row([
      [args.title, t.int()],
      ["2026", t.boolean()],
    ]),
  eval(ctx, _state, { input, title }) {
    ctx.collect({ [title]: input.degrees, 2026: true });
  },
});

/** Pass-through under row semantics: one row for each full ten degrees. */
export const Tens = defineProcessTableFunction({
  args: { input: table.row({ columns: { degrees: t.int() }, passColumnsThrough: true }) },
  output: { mark: t.int() },
  eval(ctx, _state, { input }) {
    for (let mark = 10; mark <= input.degrees; mark += 10) ctx.collect({ mark });
  },
});

/** Pass-through under set semantics, with a column named like one of the input. */
export const Fahrenheit = defineProcessTableFunction({
  args: { input: table.set({ columns: { degrees: t.int() }, passColumnsThrough: true }) },
  output: { degrees: t.double() },
  eval(ctx, _state, { input }) {
    ctx.collect({ degrees: (input.degrees * 9) / 5 + 32 });
  },
});

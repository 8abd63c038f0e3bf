import { defineProcessTableFunction, state, t, table } from "ptfsql";

export const EventCounter = defineProcessTableFunction({
  description: "Each row with the number of rows that its key has had so far.",
  args: { input: table.set() },
  state: { counter: state.value({ count: t.bigint().default(0) }) },
  output(call) {
    const { columnNames, columns, partitionBy } = call.table("input");
    if (columnNames.includes("running_count")) throw new Error("input already has a column running_count: rename it");
    const others = columnNames.filter((name) => !partitionBy.includes(name));
    return t.row([...others.map((name) => [name, columns[name]] as const), ["running_count", t.bigint()]]);
  },
  eval(ctx, { counter }, { input }) {
    ctx.collect({ ...input, running_count: ++counter.count });
  },
});

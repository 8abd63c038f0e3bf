import { defineProcessTableFunction, state, t, table } from "ptfsql";
import { otherColumns, requireColumn, requirePositive } from "./parts/arguments.ts";
import { heldRows, hold, release } from "./parts/time-order.ts";

const input = table.set({ requireOnTime: true });

export const EventAbsence = defineProcessTableFunction({
  description: "Each row with startEvent that no row with expectedEvent follows before the timeout.",
  args: {
    input,
    eventColumn: t.descriptor(),
    startEvent: t.string(),
    expectedEvent: t.string(),
    timeout: t.interval(),
  },
  state: { held: heldRows(input), waiting: state.list(t.row({ deadline: t.bigint(), row: t.rowOf(input) })) },
  output({ args, table }) {
    requirePositive({ timeout: args.timeout });
    const [name, { sql }] = requireColumn(table("input"), "eventColumn", args.eventColumn);
    if (!/^(STRING|(VAR)?CHAR)\b/.test(sql))
      throw new Error(`eventColumn must name a text column, but '${name}' is ${sql}`);
    return t.row(otherColumns(table("input")));
  },
  eval(ctx, { held }, { input, eventColumn: [column], startEvent, expectedEvent }) {
    if (input[column] === startEvent || input[column] === expectedEvent) hold(ctx, held, input);
  },
  onTimer(ctx, { held, waiting }, { eventColumn: [column], startEvent, expectedEvent, timeout }) {
    for (let [first] = waiting; first !== undefined && first.deadline <= ctx.time; [first] = waiting) {
      ctx.collect(first.row);
      waiting.remove(first);
    }
    for (const row of release(ctx, held)) {
      if (row[column] === expectedEvent) {
        // A late row does not answer a start that came after it.
        const later = waiting.toArray().filter(({ deadline }) => deadline - timeout > ctx.time);
        waiting.clear();
        for (const start of later) waiting.push(start);
      }
      if (row[column] === startEvent) waiting.push({ deadline: ctx.time + timeout, row });
    }
    const [next] = waiting;
    if (next === undefined) ctx.clearTimer("deadline");
    else ctx.registerOnTime("deadline", next.deadline);
  },
});

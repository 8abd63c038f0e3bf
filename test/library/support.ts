import { join } from "node:path";
import { defineProcessTableFunction, open, state, t, table } from "ptfsql";
import { onTestFinished } from "vitest";
import { scratch } from "../support/session.ts";

export const newFile = () => join(scratch(), "app.db");

/** A database that is closed after the test. `notices` collects their messages. */
export function openDb(options = {}) {
  const notices = [];
  const db = open({ ...options, onNotice: ({ message }) => notices.push(message) });
  onTestFinished(() => db.close());
  return Object.assign(db, { notices });
}

export const failure = (promise) =>
  promise.then(
    () => new Error("it did not fail"),
    (error) => error,
  );

export const RunningSum = defineProcessTableFunction({
  args: { input: table.set({ columns: { n: t.int() }, optionalPartitionBy: true }) },
  state: { total: state.value({ sum: t.bigint().default(0) }) },
  output: { sum: t.bigint() },
  eval(ctx, { total }, { input }) {
    if (input.n < 0) throw new Error("negative");
    total.sum += input.n;
    ctx.collect(total);
  },
});

export const numbers = { columns: { n: t.int() } };

export function* count(from = 0, to = Number.POSITIVE_INFINITY) {
  for (let n = from; n < to; n++) yield { n };
}

import type { Row, Value } from "../../../../core/values.ts";
import type { MatchRead } from "../../../../plan/ordering.ts";
import type { OperatorContext } from "../../../operator.ts";
import { aggregatorFor } from "../../aggregation/aggregator.ts";
import { countOf, firstRowOf, type Run } from "./run.ts";

/** The partition that is being matched. */
export interface MatchedRows {
  rowAt(number: number): Row;
  /** The time up to which it has been matched. */
  readonly time: number;
}

/** Gives the row of values that a condition or the measures are computed from. `name` names any state it needs. */
export function compileReads(
  reads: readonly MatchRead[],
  name: string,
  context: OperatorContext,
): (run: Run, rows: MatchedRows) => Row {
  const readers = reads.map((read, index) => compileRead(read, `${name} ${index}`, context));
  return (run, rows) => {
    const values: Value[] = [];
    for (const read of readers) values.push(read(run, rows));
    return values;
  };
}

function compileRead(read: MatchRead, name: string, context: OperatorContext): (run: Run, rows: MatchedRows) => Value {
  if (read.kind === "time") return (_, rows) => rows.time;
  const { variable } = read;
  if (read.kind === "aggregate") {
    const aggregator = aggregatorFor(context, name, [read.call], { retract: false });
    return (run, rows) => {
      const accumulator = aggregator.create();
      const first = firstRowOf(run, variable);
      const end = first + countOf(run, variable);
      for (let number = first; number < end; number++) aggregator.add(accumulator, rows.rowAt(number));
      const result: Value[] = [null];
      aggregator.results(accumulator, result, 0);
      aggregator.release(accumulator);
      return result[0];
    };
  }
  const { offset, column } = read;
  const fromEnd = read.kind === "last";
  return (run, rows) => {
    const count = countOf(run, variable);
    if (offset >= count) return null;
    return rows.rowAt(firstRowOf(run, variable) + (fromEnd ? count - 1 - offset : offset))[column];
  };
}

import type { Row, Value } from "../../../../core/values.ts";
import type { MatchRead } from "../../../../plan/ordering.ts";
import { countOf, firstRowOf, type MatchedRows, type Run } from "./run.ts";
import type { Tallies } from "./tallies.ts";

/** Gives the row of values that a condition or the measures are computed from. */
export function compileReads(reads: readonly MatchRead[], tallies: Tallies): (run: Run, rows: MatchedRows) => Row {
  const readers = reads.map((read) => compileRead(read, tallies));
  return (run, rows) => {
    const values: Value[] = [];
    for (const read of readers) values.push(read(run, rows));
    return values;
  };
}

function compileRead(read: MatchRead, tallies: Tallies): (run: Run, rows: MatchedRows) => Value {
  if (read.kind === "time") return (_, rows) => rows.time;
  const { variable } = read;
  if (read.kind === "aggregate") {
    const aggregate = tallies.declare(read.call);
    return (run, rows) => aggregate(rows, firstRowOf(run, variable), countOf(run, variable));
  }
  const { offset, column } = read;
  const fromEnd = read.kind === "last";
  return (run, rows) => {
    const count = countOf(run, variable);
    if (offset >= count) return null;
    return rows.rowAt(firstRowOf(run, variable) + (fromEnd ? count - 1 - offset : offset))[column];
  };
}

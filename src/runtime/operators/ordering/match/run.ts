import type { Row } from "../../../../core/values.ts";
import type { Key } from "../../../../storage/state.ts";

/** The partition that is being matched. */
export interface MatchedRows {
  readonly key: Key;
  rowAt(number: number): Row;
  /** The time up to which it has been matched. */
  readonly time: number;
}

/**
 * An attempt at a match: the number of its first row within the partition, that row's time, and then how many rows
 * each variable has taken, up to the one that took the latest. The rows of a match follow one another without a gap,
 * so this says which rows they are. A run never changes once made.
 */
export type Run = readonly number[];

const COUNTS = 2;

export const emptyRun = (start: number, time: number): Run => [start, time];
export const startOf = (run: Run): number => run[0];
export const startTimeOf = (run: Run): number => run[1];

/** The variable that took the latest row, or the first if there is none. */
export const variableOf = (run: Run): number => Math.max(0, run.length - COUNTS - 1);

/** The number of the first row that `variable` has taken or would take. Without a variable, that of the run. */
export function firstRowOf(run: Run, variable = 0): number {
  let row = run[0];
  for (let at = COUNTS; at < run.length && at < COUNTS + variable; at++) row += run[at];
  return row;
}

/** How many rows `variable` has taken. Without a variable, the whole run. */
export function countOf(run: Run, variable?: number): number {
  if (variable === undefined) return firstRowOf(run, run.length) - run[0];
  return COUNTS + variable < run.length ? run[COUNTS + variable] : 0;
}

/** The run with one more row, taken by `variable`. */
export function extended(run: Run, variable: number): Run {
  const next = run.slice();
  while (next.length <= COUNTS + variable) next.push(0);
  next[COUNTS + variable]++;
  return next;
}

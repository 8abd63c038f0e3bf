import type { SortKey } from "../core/values.ts";
import type { AggregateCall } from "../expressions/aggregates/call.ts";
import type { Expression } from "../expressions/expression.ts";
import type { Windowing } from "./aggregation.ts";
import type { NodeBase } from "./node.ts";

export type OrderingNode =
  Sort | TimeSort | Limit | TopN | WindowTopN | Normalize | DropUpdateBefore | MaterializeUpserts | FinalResult | Match;

/** Emits the final rows of its input in order, once that has ended. Ties keep their order. */
export interface Sort extends NodeBase {
  readonly kind: "sort";
  readonly order: readonly SortKey[];
}

/** Emits appended rows in order as time passes. The first key is an event time, ascending. */
export interface TimeSort extends NodeBase {
  readonly kind: "time-sort";
  readonly order: readonly SortKey[];
  /** Its input ends, so if that turns out to be updating, it can be sorted as by `Sort`. */
  readonly canWait: boolean;
}

/** Skips `offset` rows and emits the next `count`, or all the rest. */
export interface Limit extends NodeBase {
  readonly kind: "limit";
  readonly offset: number;
  readonly count?: number;
}

/** The rows at places `first` to `last` of each partition, counted from 1. */
export interface Ranking extends NodeBase {
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly first: number;
  readonly last: number;
  /** The place follows the input's columns, as a BIGINT. */
  readonly numbered: boolean;
}

/** Emits the changes of a ranking; in batch mode, its final rows in order. */
export interface TopN extends Ranking {
  readonly kind: "top-n";
  /** Set if it keeps one row, by a time attribute alone. Over appended rows that is deduplication. */
  readonly byTime?: "event" | "processing";
  /** The column whose value in a partition's first row takes the place of `last`. */
  readonly lastColumn?: number;
  /** Set if the input is upserts by this key, none of which deletes a row or moves it down. */
  readonly risingKey?: readonly number[];
}

/** Emits the ranking of each window when the watermark closes it. `partition` includes the window's start and end. */
export interface WindowTopN extends Ranking {
  readonly kind: "window-top-n";
  readonly windowEnd: number;
  readonly windowing: Windowing;
  /** Which of two rows that sort alike ranks higher. */
  readonly ties: "earlier" | "later";
}

/** Turns upserts by `key` into its own `changelog`: `retract` or `upsert-full-delete`. */
export interface Normalize extends NodeBase {
  readonly kind: "normalize";
  readonly key: readonly number[];
}

/** Turns retractions into upserts, by leaving out each -U. */
export interface DropUpdateBefore extends NodeBase {
  readonly kind: "drop-update-before";
}

/** Turns retractions into upserts by `key`, which several rows may share at a time: the newest of them counts. */
export interface MaterializeUpserts extends NodeBase {
  readonly kind: "materialize-upserts";
  readonly key: readonly number[];
}

/** Emits the rows that its input's retractions leave, as inserts, once the input has ended. */
export interface FinalResult extends NodeBase {
  readonly kind: "final-result";
}

/** A pattern variable, which takes `min` to `max` rows in a row. */
export interface PatternVariable {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** What follows it cannot begin with a row that this variable accepts. */
  readonly greedy: boolean;
  /** Over `reads`. The row being tested counts as the variable's last. Without a condition, it accepts any row. */
  readonly condition?: Expression;
  readonly reads: readonly MatchRead[];
}

/** A value taken from the rows of a match: from those of one variable, or of all. Expressions are over the input. */
export type MatchRead =
  | { readonly kind: "first" | "last"; readonly variable?: number; readonly offset: number; readonly column: number }
  | { readonly kind: "aggregate"; readonly variable?: number; readonly call: AggregateCall }
  // The time at which the match was settled.
  | { readonly kind: "time" };

/** Where matching resumes after a match. */
export type AfterMatch =
  { readonly to: "nextRow" | "pastLastRow" } | { readonly to: "first" | "last"; readonly variable: number };

/** MATCH_RECOGNIZE: emits `measures`, which begin with the `partition` columns, for each match of `pattern`. */
export interface Match extends NodeBase {
  readonly kind: "match";
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  /** What the first key of `order` is. In batch mode it is any timestamp, and rows wait for the end of the input. */
  readonly time: "event" | "processing" | "batch";
  readonly pattern: readonly PatternVariable[];
  /** A match spans fewer milliseconds than this. */
  readonly within?: number;
  readonly after: AfterMatch;
  /** Over `reads`. */
  readonly measures: readonly Expression[];
  readonly reads: readonly MatchRead[];
}

/** Whether a Top-N updates places, as opposed to deleting the row that drops out and inserting the new one. */
export const reportsByPlace = ({ numbered, first, last }: Ranking, inputRetracts: boolean): boolean =>
  numbered || first > 1 || (last === 1 && !inputRetracts);

/** A limit on an updating input is a ranking by arrival: when a row is retracted, the next one takes its place. */
export const limitAsTopN = ({ offset, count = Number.POSITIVE_INFINITY, ...node }: Limit): TopN => ({
  ...node,
  kind: "top-n",
  partition: [],
  order: [],
  first: offset + 1,
  last: offset + count,
  numbered: false,
});

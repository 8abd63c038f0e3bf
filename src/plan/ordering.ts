import type { SortKey } from "../core/values.ts";
import type { NodeBase } from "./node.ts";

export type OrderingNode =
  | Sort
  | TimeSort
  | Limit
  | TopN
  | WindowTopN
  | Deduplicate
  | Normalize
  | DropUpdateBefore
  | MaterializeUpserts
  | FinalResult;

/** Emits the final rows of its input, appended or retracted, in order once it has ended. Ties keep their order. */
export interface Sort extends NodeBase {
  readonly kind: "sort";
  readonly order: readonly SortKey[];
  /** The first key is an event time, ascending, and the watermark follows the rows just behind it. */
  readonly replaysTime?: boolean;
}

/** Emits appended rows in order as time passes. The first key is an event time, ascending. */
export interface TimeSort extends NodeBase {
  readonly kind: "time-sort";
  readonly order: readonly SortKey[];
}

/** Skips `offset` appended rows and emits the next `count`, or all the rest. */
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

/** Emits the changes of a ranking of appended or retracted rows. */
export interface TopN extends Ranking {
  readonly kind: "top-n";
  /** The columns that identify an input row among its changes, if there are any. */
  readonly upsertKey?: readonly number[];
}

/** Emits the ranking of each window when the watermark closes it. `partition` includes the window's start and end. */
export interface WindowTopN extends Ranking {
  readonly kind: "window-top-n";
  readonly windowEnd: number;
  /** The windows are over a TIMESTAMP_LTZ, so their bounds are local times and the watermark is not. */
  readonly zoned: boolean;
  /** Which of two rows that sort alike ranks higher. */
  readonly ties: "earlier" | "later";
}

/** Keeps one appended row for each partition: the first or the last by time. */
export interface Deduplicate extends NodeBase {
  readonly kind: "deduplicate";
  readonly partition: readonly number[];
  readonly keep: "first" | "last";
  /** The event-time column. Without one, rows are ordered by arrival. */
  readonly eventTime?: number;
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

import type { Expression } from "../expressions/expression.ts";
import type { Windowing } from "./aggregation.ts";
import type { NodeBase } from "./node.ts";
import type { Table } from "./table.ts";

export type JoinNode = Join | IntervalJoin | WindowJoin | TemporalJoin | LookupJoin;

/** `semi` and `anti` emit the left row alone. The others emit the left columns and then the right ones. */
export type JoinType = "inner" | "left" | "right" | "full" | "semi" | "anti";

/** An equality between a column of each input, which have the same type. Each position is within its own input. */
export interface JoinKey {
  readonly left: number;
  readonly right: number;
  /** IS NOT DISTINCT FROM: NULL matches NULL. */
  readonly nullSafe: boolean;
}

/** Two rows match if their keys are equal and `condition` is true. */
export interface JoinBase extends NodeBase {
  readonly type: JoinType;
  /** Empty as the query is bound. Choosing the join moves the equalities of `condition` here. */
  readonly keys: readonly JoinKey[];
  /** Over the left columns followed by the right ones, in a semi or anti join too. */
  readonly condition?: Expression;
}

/** Emits the changes of the join of everything that its two inputs have held; in batch mode, its final rows. */
export interface Join extends JoinBase {
  readonly kind: "join";
  /** For each input that arrives as upserts, their key. It includes the input's join keys. */
  readonly upsertKeys?: readonly (readonly number[] | undefined)[];
  /** For each input that a STATE_TTL hint names, how many milliseconds its rows are kept. */
  readonly ttls?: readonly (number | undefined)[];
}

/** Joins appended rows for which `lower <= left time - right time <= upper`, in milliseconds. */
export interface IntervalJoin extends JoinBase {
  readonly kind: "interval-join";
  readonly time: "event" | "processing";
  /** The time attribute of each input. */
  readonly timeColumns: readonly [number, number];
  readonly lower: number;
  readonly upper: number;
}

/** Joins the rows of each window when the watermark closes it. `keys` includes the window's start and end. */
export interface WindowJoin extends JoinBase {
  readonly kind: "window-join";
  /** The `window_end` of each input. */
  readonly windowEnds: readonly [number, number];
  readonly windowing: Windowing;
}

/** Joins each left row with the version of its right row that held at the left row's event time. */
export interface TemporalJoin extends JoinBase {
  readonly kind: "temporal-join";
  /** The event time of each input. `keys` are the primary key of the right one. */
  readonly timeColumns: readonly [number, number];
}

/** Joins each row of its one input with the rows that a stored table holds now. */
export interface LookupJoin extends JoinBase {
  readonly kind: "lookup-join";
  /** The right positions of `keys` are in its `columns`. */
  readonly table: Table;
  /** Which of its rows count, and the right columns. Both are over the table's `columns`. */
  readonly filter?: Expression;
  readonly projection: readonly Expression[];
}

export const keepsLeft = (type: JoinType): boolean => type === "left" || type === "full";
export const keepsRight = (type: JoinType): boolean => type === "right" || type === "full";
export const emitsLeftOnly = (type: JoinType): boolean => type === "semi" || type === "anti";

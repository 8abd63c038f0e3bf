import type { SqlType } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import type { Expression } from "../expression.ts";
import type { AggregateCall } from "./call.ts";
import type { Bag, Sequence } from "./collections.ts";

/** What all the calls of an operator remember of one group: a flat row, changed in place. */
export type Accumulator = Value[];

/** One call's part in an accumulator. `V` is what it takes from each row, and `S` what its slots hold. */
export interface Accumulation<V = Value, S = Value> {
  add(accumulator: S[], value: V): void;
  /** Called only if the site `retracts`. */
  retract?(accumulator: S[], value: V): void;
  /** Takes in the rows of `other`, as if they came later, and leaves it as it is. */
  merge?(accumulator: S[], other: S[]): void;
  result(accumulator: S[]): Value;
}

/** Where a call is being compiled, and the means to remember things there. */
export interface Site {
  readonly call: AggregateCall;
  /** The type of the values that it is given. */
  readonly type: SqlType;
  readonly retracts: boolean;
  /** Reserves a position in the accumulator. */
  slot(type: SqlType, initial: Value): number;
  /** Collections may outgrow memory, so they are kept in sorted state beside the accumulator. */
  bag(element: SqlType): Bag;
  sequence(element: SqlType): Sequence;
  compile(expression: Expression): (row: Row) => Value;
}

/** Where a row stands in its sorted partition. Positions count from 0. */
export interface Place {
  readonly position: number;
  readonly size: number;
  /** Its peers, the rows that tie with it in the sort order, are those from `firstPeer` to before `peersEnd`. */
  readonly firstPeer: number;
  readonly peersEnd: number;
  /** How many groups of peers come before its own. */
  readonly peerGroup: number;
}

export type Placement = (row: Row, place: Place, rowAt: (position: number) => Row) => Value;

export interface AggregateDefinition {
  /** Such as `SUM(number)`. It starts with the function's name. */
  readonly signature: string;
  readonly description: string;
  /** The type of the result, or undefined if the function does not take these arguments. */
  type(args: readonly Expression[]): SqlType | undefined;
  /** What it takes from each row: a list gives a row of values. The first argument by default. */
  input?(call: AggregateCall): Expression | readonly Expression[];
  /** Rows whose input is NULL are skipped unless this is set and the call does not say IGNORE NULLS. */
  readonly keepsNulls?: boolean;
  /** It adds its input up, so retracting a FLOAT or DOUBLE leaves a rounding error behind. */
  readonly sums?: boolean;
  /** Its accumulation cannot do this. */
  readonly lacks?: readonly ("retract" | "merge")[];
  /** Absent for a window function that needs the whole partition, and so runs in batch mode only. */
  accumulate?(site: Site): Accumulation;
  /** Set for a window function: it needs OVER, takes no frame, and is computed like this in batch mode. */
  place?(call: AggregateCall, compile: Site["compile"]): Placement;
}

export type AggregateDefinitions = Readonly<Record<string, AggregateDefinition>>;

/** A type rule for a function of one argument. */
export const unary =
  (accepts: (type: SqlType) => boolean, result: (type: SqlType) => SqlType): AggregateDefinition["type"] =>
  (args) =>
    args.length === 1 && accepts(args[0].type) ? result(args[0].type) : undefined;

export const anyType = (): boolean => true;

import type { Span } from "../../core/errors.ts";
import type { SqlType } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import type { Expression } from "../expression.ts";

/** A call of an aggregate or window function. Its expressions are over the rows that it aggregates. */
export interface AggregateCall {
  /** A built-in's upper-case name, or the name of `user`. */
  readonly name: string;
  readonly user?: UserAggregate;
  /** Empty for `COUNT(*)`. */
  readonly args: readonly Expression[];
  readonly distinct?: boolean;
  readonly filter?: Expression;
  /** IGNORE NULLS, or ABSENT ON NULL. */
  readonly ignoreNulls?: boolean;
  /** The planner has found that a retraction never needs to change the result. */
  readonly ignoresRetractions?: boolean;
  readonly type: SqlType;
  readonly span?: Span;
}

/** A user's aggregate function, already wrapped to take and return the engine's values. */
export interface UserAggregate {
  readonly accumulatorType: SqlType;
  readonly create: () => Value;
  /** These three return the accumulator, which they may have changed in place. `other` stays as it is. */
  readonly accumulate: (accumulator: Value, args: Row) => Value;
  readonly retract?: (accumulator: Value, args: Row) => Value;
  readonly merge?: (accumulator: Value, other: Value) => Value;
  readonly result: (accumulator: Value) => Value;
}

import { BIGINT, type SqlType } from "../../../core/types.ts";
import type { Value } from "../../../core/values.ts";
import { type Aggregator, compileAggregator } from "../../../expressions/aggregates/aggregator.ts";
import type { AggregateCall } from "../../../expressions/aggregates/call.ts";
import type { OperatorContext } from "../../operator.ts";

/** Counts from 0, across restarts. Its state is one number. */
export function counter(context: OperatorContext, name: string): () => number {
  const next = context.state.value<number>(name, { key: [], type: BIGINT });
  return () => {
    const count = next.get(0) ?? 0;
    next.set(0, count + 1);
    return count;
  };
}

/** Compiles `calls`, with their collections in states of this operator whose names start with `name`. */
export function aggregatorFor(
  context: OperatorContext,
  name: string,
  calls: readonly AggregateCall[],
  { retract, ttl }: { readonly retract: boolean; readonly ttl?: number },
): Aggregator {
  let declared = 0;
  const key = [{ name: "accumulator", type: BIGINT }];
  const declare = <K extends Value, V extends Value>(entryKey: SqlType, type: SqlType) =>
    context.state.sorted<K, V>(`${name} collection ${declared++}`, { key, entryKey, type, ttl });
  const ids = (): (() => number) => counter(context, `${name} ids`);
  return compileAggregator(calls, retract, { declare, ids }, context.environment);
}

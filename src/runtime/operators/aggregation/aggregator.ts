import { BIGINT, type SqlType } from "../../../core/types.ts";
import type { Value } from "../../../core/values.ts";
import { type Aggregator, compileAggregator } from "../../../expressions/aggregates/aggregator.ts";
import type { AggregateCall } from "../../../expressions/aggregates/call.ts";
import type { Plan } from "../../../plan/node.ts";
import type { OperatorContext } from "../../operator.ts";
import { Tickets } from "./tickets.ts";

export const hasUpdatingInput = (node: Plan): boolean => node.inputs[0].changelog !== "append";

/** Makes a row of the first `count` columns of a row, followed by the results. */
export const withResults = (aggregator: Aggregator, count: number): ReturnType<Aggregator["projector"]> =>
  aggregator.projector(Array.from({ length: count }, (_, index) => index));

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
  const ids = (): Tickets => new Tickets(context.state, `${name} ids`);
  return compileAggregator(calls, retract, { declare, ids }, context.environment);
}

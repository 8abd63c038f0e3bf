/**
 * GROUP BY in batch mode. Inserts each group's result when the input has ended; without keys there is always one.
 *
 * State: one accumulator for each group, until its result has been emitted.
 */
import { INSERT } from "../../../core/changes.ts";
import { BOOLEAN } from "../../../core/types.ts";
import type { Accumulator } from "../../../expressions/aggregates/definition.ts";
import type { Aggregate } from "../../../plan/aggregation.ts";
import type { Key } from "../../../storage/state.ts";
import { type Emit, END_OF_INPUT, type Operator, type OperatorContext } from "../../operator.ts";
import { aggregatorFor } from "./aggregator.ts";
import { groupingOf, withResults } from "./grouping.ts";

export function batchAggregate(node: Aggregate, context: OperatorContext): Operator {
  const { fields, keyOf, valuesOf } = groupingOf(node, node.keys);
  const aggregator = aggregatorFor(context, "groups", node.calls, { retract: false });
  const groups = context.state.value<Accumulator>("groups", { key: fields, type: aggregator.type });
  const finished = context.state.value<true>("finished", { key: [], type: BOOLEAN });
  const resultOf = withResults(aggregator, node.keys.length);
  /** Only a shortcut: the groups up to it are gone from the state. */
  let emitted: Key | undefined;

  const onRow: Emit = (row) => {
    const key = keyOf(row);
    const accumulator = groups.get(key) ?? aggregator.create();
    aggregator.add(accumulator, row);
    groups.set(key, accumulator);
  };

  function nextGroup(): Key | undefined {
    if (node.keys.length > 0) return groups.nextKey(emitted);
    if (finished.get(0)) return undefined;
    finished.set(0, true);
    return keyOf([]);
  }

  function drain(): boolean {
    const key = context.watermarks.current === END_OF_INPUT ? nextGroup() : undefined;
    if (key === undefined) return false;
    const accumulator = groups.get(key) ?? aggregator.create();
    const result = resultOf(valuesOf(key), accumulator);
    aggregator.release(accumulator);
    groups.clear(key);
    emitted = key;
    context.emit(result, INSERT);
    return true;
  }
  return { input: () => onRow, drain };
}

import { BIGINT, type Field } from "../../../../core/types.ts";
import type { Value } from "../../../../core/values.ts";
import type { AggregateCall } from "../../../../expressions/aggregates/call.ts";
import type { Accumulator } from "../../../../expressions/aggregates/definition.ts";
import type { Key } from "../../../../storage/state.ts";
import type { OperatorContext } from "../../../operator.ts";
import { aggregatorFor } from "../../aggregation/aggregator.ts";
import { recordType } from "../../keyed.ts";
import type { MatchedRows } from "./run.ts";

type Tally = readonly [rows: number, accumulator: Accumulator];

/** Up to this many rows are quicker to add up again than to save. */
const FEW_ROWS = 4;

/**
 * Aggregates over stretches of a partition's rows. A condition asks for the same stretch again with one more row, and
 * need not go through the others. State: for each aggregate, the accumulator of the longest stretch from each first row.
 */
export class Tallies {
  readonly #key: readonly Field[];
  readonly #context: OperatorContext;
  readonly #forgetters: ((key: Key, before: number) => void)[] = [];

  constructor(key: readonly Field[], context: OperatorContext) {
    this.#key = key;
    this.#context = context;
  }

  /** Gives the function that computes `call` over `count` rows from the one numbered `first`. */
  declare(call: AggregateCall): (rows: MatchedRows, first: number, count: number) => Value {
    const name = `aggregate ${this.#forgetters.length}`;
    const aggregator = aggregatorFor(this.#context, name, [call], { retract: false });
    const resultOf = aggregator.projector([]);
    const type = recordType([
      { name: "rows", type: BIGINT },
      { name: "accumulator", type: aggregator.type },
    ]);
    const saved = this.#context.state.sorted<number, Tally>(name, { key: this.#key, entryKey: BIGINT, type });
    this.#forgetters.push((key, before) => {
      for (let oldest = saved.first(key); oldest && oldest.key < before; oldest = saved.first(key)) {
        aggregator.release(oldest.value[1]);
        saved.delete(key, oldest.key);
      }
    });
    return (rows, first, count) => {
      const known = count > FEW_ROWS ? saved.get(rows.key, first) : undefined;
      const isLongest = count > FEW_ROWS && count >= (known?.[0] ?? 0);
      const [taken, accumulator] = isLongest && known ? known : [0, aggregator.create()];
      for (let index = taken; index < count; index++) aggregator.add(accumulator, rows.rowAt(first + index));
      const [result] = resultOf([], accumulator);
      if (!isLongest) aggregator.release(accumulator);
      else if (taken < count) saved.set(rows.key, first, [count, accumulator]);
      return result;
    };
  }

  /** Forgets the stretches that begin before the row of that number. */
  forget(key: Key, before: number): void {
    for (const forget of this.#forgetters) forget(key, before);
  }
}

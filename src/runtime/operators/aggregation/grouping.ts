import type { Field } from "../../../core/types.ts";
import type { Row, Value } from "../../../core/values.ts";
import type { Aggregator } from "../../../expressions/aggregates/aggregator.ts";
import type { Accumulator } from "../../../expressions/aggregates/definition.ts";
import type { Plan } from "../../../plan/node.ts";
import { keyCodec } from "../../../storage/keys.ts";
import type { Key } from "../../../storage/state.ts";

/** The columns by which an operator groups the rows of its input. */
export interface Grouping {
  readonly fields: readonly Field[];
  readonly keyOf: (row: Row) => Key;
  readonly valuesOf: (key: Key) => Row;
}

export function groupingOf(node: Plan, positions: readonly number[]): Grouping {
  const fields = positions
    .map((position) => node.inputs[0].columns[position])
    .map(({ name, type }) => ({ name, type }));
  const codec = keyCodec(
    fields.map((field) => field.type),
    positions,
  );
  return { fields, keyOf: codec.of, valuesOf: codec.values };
}

/** Makes a row of the first `count` columns of a row, followed by the results. */
export const withResults = (aggregator: Aggregator, count: number): ((row: Row, accumulator: Accumulator) => Value[]) =>
  aggregator.projector(Array.from({ length: count }, (_, index) => index));

export const hasUpdatingInput = (node: Plan): boolean => node.inputs[0].changelog !== "append";

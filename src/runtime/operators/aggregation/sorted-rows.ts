import { BIGINT, type Field, rowType } from "../../../core/types.ts";
import type { Row, SortKey } from "../../../core/values.ts";
import type { Over } from "../../../plan/aggregation.ts";
import type { SortedShape } from "../../../storage/state.ts";

export const ascending = (index: number): SortKey => ({ index, descending: false, nullsFirst: true });

/** How to keep an OVER's input in a sorted state, by `order` and then by a number that `entryKeyOf` is given. */
export function sortedBy(
  node: Over,
  order: readonly SortKey[],
): Pick<SortedShape, "entryKey" | "order"> & { entryKeyOf(row: Row, arrival: number): Row } {
  const { columns } = node.inputs[0];
  const fields: Field[] = order.map(({ index }, position) => ({ name: `key${position}`, type: columns[index].type }));
  return {
    entryKey: rowType([...fields, { name: "arrival", type: BIGINT }]),
    order: [...order, ascending(0)].map(({ descending, nullsFirst }) => ({ descending, nullsFirst })),
    entryKeyOf: (row, arrival) => [...order.map(({ index }) => row[index]), arrival],
  };
}

import { DELETE, INSERT, isRetraction, UPDATE_AFTER } from "../../../core/changes.ts";
import type { MaterializeUpserts } from "../../../plan/ordering.ts";
import type { Operator, OperatorContext } from "../../operator.ts";
import { partitioning } from "../keyed.ts";
import { arrivalOf, RowQueue } from "../row-queue.ts";

/**
 * Emits upserts by a key that the input does not keep unique: each key shows its newest row that has not been
 * retracted, and is deleted with its last. State: the rows that have not been retracted, in order of arrival.
 */
export function materializeUpserts(node: MaterializeUpserts, { state, settings, emit }: OperatorContext): Operator {
  const { columns } = node;
  const { fields, keyOf } = partitioning(columns, node.key);
  const ttl = settings.stateTtl;
  const rows = new RowQueue(state, "rows", { key: fields, columns, order: [], retractable: true, ttl });
  return {
    input: () => (row, kind) => {
      const key = keyOf(row);
      if (!isRetraction(kind)) {
        const isFirst = rows.last(key) === undefined;
        rows.add(key, row);
        return emit(row, isFirst ? INSERT : UPDATE_AFTER);
      }
      const arrival = rows.retract(key, row);
      if (arrival === undefined) return;
      const newest = rows.last(key);
      if (newest === undefined) emit(row, DELETE);
      else if (arrivalOf(newest) < arrival) emit(newest.value, UPDATE_AFTER);
    },
  };
}

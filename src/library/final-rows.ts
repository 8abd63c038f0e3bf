import { isRetraction, type RowKind } from "../core/changes.ts";
import { type Comparator, rowComparator } from "../core/compare.ts";
import type { Row, SortKey } from "../core/values.ts";
import type { Plan } from "../plan/node.ts";
import type { ResultShape } from "../session/index.ts";
import { keyCodec } from "../storage/keys.ts";
import type { Key } from "../storage/state.ts";

/** The table that a changelog builds, in the order of its ORDER BY, or else in that in which its rows came. */
export class FinalRows {
  readonly #rows = new Set<{ row: Row }>();
  /** By the upsert key, or else by all columns. */
  readonly #byKey = new Map<Key, { row: Row }[]>();
  readonly #keyOf: ((row: Row) => Key) | undefined;
  readonly #upserts: boolean;
  readonly #compare: Comparator<Row> | undefined;

  constructor({ columns, changelog, key, inputs }: ResultShape) {
    const types = columns.map(({ type }) => type);
    const order = inputs ? rankingOrder(inputs[0]) : [];
    this.#compare = order.length > 0 ? rowComparator(types, order) : undefined;
    this.#upserts = changelog !== "retract" && key !== undefined;
    const positions = this.#upserts && key ? key : columns.map((_, index) => index);
    const keyTypes = positions.map((position) => types[position]);
    this.#keyOf = changelog === "append" ? undefined : keyCodec(keyTypes, positions).of;
  }

  readonly apply = (row: Row, kind: RowKind): void => {
    const entry = { row };
    if (this.#keyOf === undefined) return void this.#rows.add(entry);
    const key = this.#keyOf(row);
    const equals = this.#byKey.get(key) ?? [];
    const replaced = isRetraction(kind) || this.#upserts ? equals.pop() : undefined;
    if (replaced) this.#rows.delete(replaced);
    if (!isRetraction(kind)) {
      equals.push(entry);
      this.#rows.add(entry);
    }
    if (equals.length > 0) this.#byKey.set(key, equals);
    else this.#byKey.delete(key);
  };

  rows(): Row[] {
    const rows = Array.from(this.#rows, ({ row }) => row);
    return this.#compare ? rows.sort(this.#compare) : rows;
  }
}

/** A streaming ORDER BY with LIMIT emits changes in no order. These are its keys, as far as the result shows them. */
function rankingOrder(plan: Plan): readonly SortKey[] {
  if (plan.kind === "top-n") return plan.partition.length === 0 ? plan.order : [];
  if (plan.kind !== "calc") return [];
  const keys = rankingOrder(plan.inputs[0]).map((key) => ({
    ...key,
    index: plan.projection.findIndex((value) => value.kind === "column" && value.index === key.index),
  }));
  const hidden = keys.findIndex(({ index }) => index < 0);
  return hidden < 0 ? keys : keys.slice(0, hidden);
}

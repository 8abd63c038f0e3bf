import type { Expression } from "../expressions/expression.ts";
import type { NodeBase } from "./node.ts";
import type { Table } from "./table.ts";

export type BasicNode = Scan | Values | Calc | Union | TableSink | ResultSink;

/** Emits the table's `fields` for each row of its connector, and the table's watermark after it. */
export interface Scan extends NodeBase {
  readonly kind: "scan";
  readonly table: Table;
}

/** Emits fixed rows, and ends. */
export interface Values extends NodeBase {
  readonly kind: "values";
  readonly rows: readonly (readonly Expression[])[];
}

/** Emits `projection` for each row that satisfies `filter`. Both are over the input's columns. */
export interface Calc extends NodeBase {
  readonly kind: "calc";
  readonly filter?: Expression;
  readonly projection: readonly Expression[];
}

/** Emits every row of every input, as it arrives. */
export interface Union extends NodeBase {
  readonly kind: "union";
}

/** Writes its input, which has the table's columns apart from the virtual ones. `changelog` is the mode written. */
export interface TableSink extends NodeBase {
  readonly kind: "table-sink";
  readonly table: Table;
}

/** Hands its input to whoever ran the query. */
export interface ResultSink extends NodeBase {
  readonly kind: "result-sink";
}

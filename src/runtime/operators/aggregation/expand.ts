/** Emits a copy of each row for each grouping set. Keeps no state. */
import { compileProjection } from "../../../expressions/compile.ts";
import type { Expand } from "../../../plan/aggregation.ts";
import type { Operator, OperatorContext } from "../../operator.ts";

export function expand(node: Expand, { emit, environment }: OperatorContext): Operator {
  const projections = node.projections.map((projection) => compileProjection(projection, environment));
  return {
    input: () => (row, kind) => {
      for (const project of projections) emit(project(row), kind);
    },
  };
}

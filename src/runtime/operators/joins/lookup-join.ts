import { compileCalc } from "../../../expressions/compile.ts";
import type { LookupJoin } from "../../../plan/joins.ts";
import type { Operator, OperatorContext } from "../../operator.ts";
import { picker } from "../keyed.ts";
import { sideOf } from "./sides.ts";

/** Emits each change joined with the rows that the table holds for its keys at that moment. It keeps no state. */
export function lookupJoin(node: LookupJoin, context: OperatorContext): Operator {
  const { emit } = context;
  const left = sideOf("left", node, node.projection.length, context);
  const keyOf = picker(node.keys.map((key) => key.left));
  const project = compileCalc(node.filter, node.projection, context.environment);
  const lookUp = context.lookup(
    node.table,
    node.keys.map((key) => key.right),
  );
  return {
    input: () => (row, kind) => {
      let matched = false;
      for (const stored of left.canMatch(row) ? lookUp(keyOf(row)) : []) {
        const other = project(stored);
        const joined = other && left.join(row, other);
        if (joined === undefined) continue;
        matched = true;
        emit(joined, kind);
      }
      if (!matched && left.isKept) emit(left.pad(row), kind);
    },
  };
}

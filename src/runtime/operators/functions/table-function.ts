import { compileProjection } from "../../../expressions/compile.ts";
import type { TableFunctionCall } from "../../../plan/functions.ts";
import type { Emit, Operator, OperatorContext } from "../../operator.ts";

/** Joins each row with the rows that a user's table function makes of it. They are the same change as the row. */
export function tableFunction(node: TableFunctionCall, { emit, environment }: OperatorContext): Operator {
  const { invoke, columns } = node.function;
  const argumentsOf = compileProjection(node.args, environment);
  const nulls = columns.map(() => null);
  const accept: Emit = (row, kind) => {
    const made = invoke(argumentsOf(row));
    for (const own of made) emit([...row, ...own], kind);
    if (made.length === 0 && node.outer) emit([...row, ...nulls], kind);
  };
  return { input: () => accept };
}

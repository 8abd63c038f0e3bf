import type { Argument, Expr } from "../parser/ast.ts";

export const isExpr = (value: Argument["value"]): value is Expr =>
  value.kind !== "tableArgument" && value.kind !== "descriptor" && value.kind !== "default";

/** The expressions that `expr` is made of, in the same query: a subquery's own are not among them. */
export function partsOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "call":
      return expr.args;
    case "cast":
    case "field":
      return [expr.operand];
    case "subquery":
      return "operand" in expr ? [expr.operand] : [];
    case "function":
      return [
        ...expr.args.map((argument) => argument.value).filter(isExpr),
        ...(expr.filter ? [expr.filter] : []),
        ...(expr.over?.partitionBy ?? []),
        ...[...(expr.withinGroup ?? []), ...(expr.over?.orderBy ?? [])].map((item) => item.expr),
      ];
    default:
      return [];
  }
}

/** The outermost parts of `exprs` that pass `test`, from left to right. */
export function findAll<T extends Expr>(exprs: readonly Expr[], test: (expr: Expr) => expr is T): T[] {
  return exprs.flatMap((expr) => (test(expr) ? [expr] : findAll(partsOf(expr), test)));
}

/** Expressions that need no row. */
import { DataError } from "../core/errors.ts";
import { isNumeric } from "../core/types.ts";
import type { Row, Value } from "../core/values.ts";
import { converterOf } from "./casts.ts";
import type { Environment } from "./environment.ts";
import type { Expression } from "./expression.ts";
import { isJsonCall } from "./functions/json.ts";
import { FunctionGenerator } from "./generator.ts";
import { contains, isVolatile, mapChildren } from "./tree.ts";

/** The value of an expression without columns. */
export function evaluateConstant(expression: Expression, environment: Environment): Value {
  if (expression.kind === "literal") return expression.value;
  const value = evaluate(expression, environment);
  return typeof value === "number" && !isNumberAsWritten(expression) ? asFlinkLiteral(value, expression) : value;
}

/** A long VALUES list is mostly casts of literals, which are not worth generating code for. */
function evaluate(expression: Expression, environment: Environment): Value {
  if (expression.kind === "literal") return expression.value;
  if (expression.kind === "cast") {
    const { operand, type, orNull } = expression;
    const value = evaluate(operand, environment);
    try {
      return value === null ? null : converterOf(operand.type, type, environment.timeZone, orNull)(value);
    } catch (error) {
      if (error instanceof DataError) error.span ??= expression.span;
      throw error;
    }
  }
  const generator = new FunctionGenerator(environment);
  return generator.build<(row: Row) => Value>(generator.code(expression))([]);
}

const isNumberAsWritten = (expression: Expression): boolean =>
  expression.kind === "cast" && expression.operand.kind === "literal" && isNumeric(expression.operand.type);

/** Flink keeps a constant that it has computed as a decimal: that has no -0.0, and seven digits for a FLOAT. */
function asFlinkLiteral(value: number, { type }: Expression): number {
  return (type.kind === "FLOAT" ? Math.fround(Number(value.toPrecision(7))) : value) + 0;
}

/** As a literal, the result of a JSON constructor would be nested in another as a string. */
const needsRun = (node: Expression): boolean =>
  node.kind === "column" || node.kind === "user-call" || isVolatile(node) || isJsonCall(node);

/** Replaces each largest constant part by its value. A part that fails is left to fail if a row ever reaches it. */
export function foldConstants(expression: Expression, environment: Environment): Expression {
  if (expression.kind === "literal") return expression;
  if (contains(expression, needsRun)) return mapChildren(expression, (child) => foldConstants(child, environment));
  try {
    const value = evaluateConstant(expression, environment);
    return { kind: "literal", value, type: expression.type, span: expression.span };
  } catch (error) {
    if (error instanceof DataError) return expression;
    throw error;
  }
}

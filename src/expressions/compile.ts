/**
 * Expressions as JavaScript functions, generated once per query. The `Join` forms read the columns from `leftWidth` on
 * in a second row, so that a pair can be tested before it is joined.
 */
import type { Row, Value } from "../core/values.ts";
import { foldConstants } from "./constants.ts";
import type { Environment } from "./environment.ts";
import type { Expression } from "./expression.ts";
import { FunctionGenerator } from "./generator.ts";
import { conjuncts } from "./tree.ts";

export type { Environment };

type Code = (expression: Expression) => string;

function generate<T>(environment: Environment, write: (code: Code) => string, leftWidth?: number): T {
  const generator = new FunctionGenerator(environment, leftWidth);
  return generator.build(write((expression) => generator.code(foldConstants(expression, environment))));
}

const holds = (condition: Expression, code: Code): string =>
  conjuncts(condition)
    .map((part) => `${code(part)} === true`)
    .join(" && ") || "true";

const rowOf = (expressions: readonly Expression[], code: Code): string => `[${expressions.map(code).join(", ")}]`;

export function compileExpression(expression: Expression, environment: Environment): (row: Row) => Value {
  return generate(environment, (code) => code(expression));
}

/** True only where the condition is TRUE: NULL counts as false. */
export function compilePredicate(condition: Expression, environment: Environment): (row: Row) => boolean {
  return generate(environment, (code) => holds(condition, code));
}

export function compileProjection(expressions: readonly Expression[], environment: Environment): (row: Row) => Row {
  return generate(environment, (code) => rowOf(expressions, code));
}

/** A filter and a projection in one function, which gives undefined for a row that is filtered out. */
export function compileCalc(
  condition: Expression | undefined,
  expressions: readonly Expression[],
  environment: Environment,
): (row: Row) => Row | undefined {
  if (condition === undefined) return compileProjection(expressions, environment);
  return generate(environment, (code) => `${holds(condition, code)} ? ${rowOf(expressions, code)} : undefined`);
}

export function compileJoinPredicate(
  condition: Expression,
  leftWidth: number,
  environment: Environment,
): (left: Row, right: Row) => boolean {
  return generate(environment, (code) => holds(condition, code), leftWidth);
}

import { systemClock } from "../core/clock.ts";
import type { Settings } from "../core/settings.ts";
import { BOOLEAN } from "../core/types.ts";
import { literal } from "../expressions/build.ts";
import { foldConstants } from "../expressions/constants.ts";
import type { Environment } from "../expressions/environment.ts";
import type { Expression } from "../expressions/expression.ts";
import { transform } from "../expressions/tree.ts";

/** Nothing that is constant reads the clock. */
export const planningEnvironment = ({ timeZone }: Settings): Environment => ({ timeZone, clock: systemClock });

/** Computes what is constant, and drops the conditions that this decides. */
export function fold(expression: Expression, settings: Settings): Expression {
  const environment = planningEnvironment(settings);
  const folded = foldConstants(expression, environment);
  const decided = transform(folded, decide);
  return decided === folded ? folded : foldConstants(decided, environment);
}

function decide(node: Expression): Expression {
  if (node.kind !== "call") return node;
  const { name, args } = node;
  const is = (value: Expression, constant: boolean): boolean => value.kind === "literal" && value.value === constant;
  if (name === "IS NULL" && args[0].kind === "column" && !args[0].type.nullable) return literal(false, BOOLEAN);
  if (name === "NOT" && args[0].kind === "literal" && args[0].value !== null) return literal(!args[0].value, BOOLEAN);
  if (name === "CASE" && args[0].kind === "literal") {
    if (is(args[0], true)) return args[1];
    return args.length > 3 ? decide({ ...node, args: args.slice(2) }) : args[2];
  }
  if (name !== "AND" && name !== "OR") return node;
  const decisive = name === "OR";
  if (args.some((arg) => is(arg, decisive))) return literal(decisive, BOOLEAN);
  const open = args.filter((arg) => !is(arg, !decisive));
  if (open.length === args.length) return node;
  return open.length > 1 ? { ...node, args: open } : (open[0] ?? literal(!decisive, BOOLEAN));
}

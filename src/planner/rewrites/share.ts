import { typeName } from "../../core/types.ts";
import type { Expression } from "../../expressions/expression.ts";
import { childrenOf } from "../../expressions/tree.ts";
import type { Plan } from "../../plan/node.ts";
import { describeNode } from "../explain.ts";
import { mapNodes, nodesOf } from "../nodes.ts";

/** Runs once what a job computes twice, as when it reads a view in two places. */
export function shareIdenticalNodes(roots: readonly Plan[]): Plan[] {
  // A chain has nothing to share, and may start with a long VALUES.
  if (roots.length === 1 && nodesOf(roots).every((node) => node.inputs.length < 2)) return [...roots];
  const numbers = new Map<Plan, number>();
  const known = new Map<string, Plan>();
  return mapNodes(roots, (node, original) => {
    // Two identical INSERTs write their rows twice.
    if (roots.includes(original)) return node;
    const key = JSON.stringify([definitionOf(node), node.inputs.map((input) => numbers.get(input))]);
    const first = known.get(key) ?? node;
    known.set(key, first);
    if (first === node) numbers.set(node, numbers.size);
    return first;
  });
}

/** The node's line, and what that leaves out: types, and the options of a table. */
function definitionOf(node: Plan): unknown {
  const columns = node.columns.map(({ name, type }) => [name, typeName(type)]);
  if (node.kind === "scan") return [node.table.path, [...node.table.options], columns];
  const expressions =
    node.kind === "calc" ? [node.filter, ...node.projection] : "condition" in node ? [node.condition] : [];
  return [describeNode(node), columns, expressions.map((expression) => expression && typesIn(expression))];
}

const typesIn = (expression: Expression): unknown => [expression.type.kind, ...childrenOf(expression).map(typesIn)];

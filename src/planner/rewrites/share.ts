import { isDeepStrictEqual } from "node:util";
import type { Plan } from "../../plan/node.ts";
import { describeNode } from "../explain.ts";
import { mapNodes, nodesOf } from "../nodes.ts";

/** Runs once what a job computes twice, as when it reads a view in two places. */
export function shareIdenticalNodes(roots: readonly Plan[]): Plan[] {
  // A chain has nothing to share, and may start with a long VALUES.
  if (roots.length === 1 && nodesOf(roots).every((node) => node.inputs.length < 2)) return [...roots];
  const byLine = new Map<string, readonly Plan[]>();
  return mapNodes(roots, (node, original) => {
    // Two identical INSERTs write their rows twice.
    if (roots.includes(original)) return node;
    // A line only narrows the search: it shows neither types nor which of two functions a name means.
    const line = describeNode(node);
    const alike = byLine.get(line) ?? [];
    const twin = alike.find((other) => sameNode(node, other));
    if (twin === undefined) byLine.set(line, [...alike, node]);
    return twin ?? node;
  });
}

function sameNode(a: Plan, b: Plan): boolean {
  if (a.inputs.length !== b.inputs.length || a.inputs.some((input, at) => input !== b.inputs[at])) return false;
  if ("function" in a && "function" in b && a.function !== b.function) return false;
  return sameData(definitionOf(a), definitionOf(b));
}

/** Within one statement a name means one table, apart from the options that hints give it. */
const definitionOf = (node: Plan): Data => ({
  ...node,
  inputs: undefined,
  namedAt: undefined,
  table: "table" in node && [node.table.path, [...node.table.options]],
});

type Data = Readonly<Record<string, unknown>>;

const isData = (value: unknown): value is Data =>
  Array.isArray(value) || (value instanceof Object && Object.getPrototypeOf(value) === Object.prototype);

/** Equal in all but where they were written. A user's code is equal only to itself. */
function sameData(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  // The order of a MAP's entries shows in results.
  if (a instanceof Map && b instanceof Map) return sameData([...a], [...b]);
  if (!isData(a) || !isData(b)) return isDeepStrictEqual(a, b);
  return Object.keys({ ...a, ...b }).every((key) => key === "span" || sameData(a[key], b[key]));
}

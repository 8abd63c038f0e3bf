import type { Node } from "./ast.ts";

/**
 * Calls `visit` for `root` and every node under it, parents first and without recursion. `depth` counts the nodes above.
 * Anything with a span is a node.
 */
export function walk(root: Node, visit: (node: Node, depth: number) => void): void {
  const pending: object[] = [root];
  const depths = [0];
  for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
    let depth = depths.pop() ?? 0;
    if (isNode(value)) visit(value, depth++);
    const children: readonly unknown[] = Array.isArray(value) ? value : Object.values(value);
    for (let index = children.length - 1; index >= 0; index--) {
      const child = children[index];
      if (typeof child !== "object" || child === null || "source" in child) continue;
      pending.push(child);
      depths.push(depth);
    }
  }
}

const isNode = (value: object): value is Node => "span" in value;

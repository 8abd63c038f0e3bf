/** Takes a window table function out from under the projections and filters above it. */
import type { Expression } from "../../expressions/expression.ts";
import { columnsUsed } from "../../expressions/tree.ts";
import type { Plan } from "../../plan/node.ts";
import { calc, columnRef, namedColumns, plainColumn } from "../nodes.ts";

/**
 * The same columns, but with each row's own time in place of its window's start, end and time. Undefined if something
 * else is in the way, or does more with a window's columns than pass them on.
 */
export function withoutAssignment(plan: Plan): Plan | undefined {
  const [input] = plan.inputs;
  if (plan.kind === "window-assignment") {
    const times = plan.columns.slice(-3).map(({ name }) => ({ name, value: columnRef(input, plan.timeColumn) }));
    return calc(input, [...namedColumns(input), ...times]);
  }
  if (plan.kind !== "calc" && plan.kind !== "expand") return undefined;
  const below = withoutAssignment(input);
  const projections = plan.kind === "calc" ? [plan.projection] : plan.projections;
  const computed = projections.flatMap((projection) => projection.filter((_, index) => !plan.columns[index].window));
  if (plan.kind === "calc" && plan.filter) computed.push(plan.filter);
  if (!below || columnsUsed(...computed).some((column) => input.columns[column].window)) return undefined;

  const retype = (value: Expression): Expression => (value.kind === "column" ? columnRef(below, value.index) : value);
  const retyped = projections.map((projection) => projection.map(retype));
  const columns = plan.columns.map((column, index) =>
    column.window ? plainColumn({ name: column.name, type: retyped[0][index].type }) : column,
  );
  const common = { inputs: [below], columns };
  if (plan.kind === "calc") return { ...plan, ...common, projection: retyped[0] };
  return { ...plan, ...common, projections: retyped };
}

/** Takes a window table function out from under the projections and filters above it. */
import type { Expression } from "../../expressions/expression.ts";
import { columnsUsed } from "../../expressions/tree.ts";
import type { WindowAssignment } from "../../plan/aggregation.ts";
import type { Plan } from "../../plan/node.ts";
import { calc, columnRef, namedColumns, plainColumn, positionsOf } from "../nodes.ts";

export interface Unassigned {
  /** The same columns, but with the row's own time in place of its window's start, end and time. */
  readonly plan: Plan;
  readonly assignment: WindowAssignment;
  /** For each column, the column of the assignment that it passes on unchanged, if it does. */
  readonly origins: readonly (number | undefined)[];
}

export function assignmentBelow(plan: Plan): WindowAssignment | undefined {
  if (plan.kind === "calc" || plan.kind === "expand") return assignmentBelow(plan.inputs[0]);
  return plan.kind === "window-assignment" ? plan : undefined;
}

/** Undefined if something else is in the way, or does more with a window's columns than pass them on. */
export function withoutAssignment(plan: Plan): Unassigned | undefined {
  const [input] = plan.inputs;
  if (plan.kind === "window-assignment") {
    const times = plan.columns.slice(-3).map(({ name }) => ({ name, value: columnRef(input, plan.timeColumn) }));
    const timed = calc(input, [...namedColumns(input), ...times]);
    return { plan: timed, assignment: plan, origins: positionsOf(plan.columns) };
  }
  if (plan.kind !== "calc" && plan.kind !== "expand") return undefined;
  const below = withoutAssignment(input);
  const projections = plan.kind === "calc" ? [plan.projection] : plan.projections;
  const computed = projections.flatMap((projection) => projection.filter((_, index) => !plan.columns[index].window));
  if (plan.kind === "calc" && plan.filter) computed.push(plan.filter);
  if (!below || columnsUsed(...computed).some((column) => input.columns[column].window)) return undefined;

  const retype = (value: Expression): Expression =>
    value.kind === "column" ? columnRef(below.plan, value.index) : value;
  const retyped = projections.map((projection) => projection.map(retype));
  const columns = plan.columns.map((column, index) =>
    column.window ? plainColumn({ name: column.name, type: retyped[0][index].type }) : column,
  );
  const origins = columns.map((_, index) => {
    const sources = new Set(
      retyped.map(({ [index]: value }) => (value.kind === "column" ? below.origins[value.index] : undefined)),
    );
    return sources.size === 1 ? [...sources][0] : undefined;
  });
  const common = { inputs: [below.plan], columns };
  const rebuilt: Plan =
    plan.kind === "calc"
      ? { ...plan, ...common, projection: retyped[0] }
      : { ...plan, ...common, projections: retyped };
  return { plan: rebuilt, assignment: below.assignment, origins };
}

import type { AggregationNode } from "../../../plan/aggregation.ts";
import type { OperatorFactories } from "../../operator.ts";
import { attachedAggregate } from "./attached-aggregate.ts";
import { batchAggregate } from "./batch-aggregate.ts";
import { batchOver } from "./batch-over.ts";
import { expand } from "./expand.ts";
import { groupAggregate } from "./group-aggregate.ts";
import { sessionAggregate } from "./session-aggregate.ts";
import { sessionAssignment } from "./session-assignment.ts";
import { slicedAggregate } from "./sliced-aggregate.ts";
import { timeOver } from "./time-over.ts";
import { valueOver } from "./value-over.ts";
import { windowAssignment } from "./window-assignment.ts";
import { WindowGrid } from "./window-grid.ts";

export const aggregationOperators: OperatorFactories<AggregationNode> = {
  aggregate: (node, context) => (context.settings.batch ? batchAggregate : groupAggregate)(node, context),
  expand,
  "window-assignment"(node, context) {
    const { shape } = node.windowing;
    if (shape.kind === "SESSION") return sessionAssignment(node, shape.gap, context);
    return windowAssignment(node, new WindowGrid(shape), context);
  },
  "window-aggregate"(node, context) {
    const { assignment } = node;
    const { shape } = node.windowing;
    if ("endColumn" in assignment) return attachedAggregate(node, assignment, context);
    if (shape.kind === "SESSION") return sessionAggregate(node, assignment.timeColumn, shape.gap, context);
    return slicedAggregate(node, assignment.timeColumn, new WindowGrid(shape), context);
  },
  over(node, context) {
    if (context.settings.batch) return batchOver(node, context);
    const { time } = node.inputs[0].columns[node.orderBy[0].index];
    return time ? timeOver(node, time, context) : valueOver(node, context);
  },
};

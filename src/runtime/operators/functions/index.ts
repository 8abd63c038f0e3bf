import type { FunctionNode } from "../../../plan/functions.ts";
import type { OperatorFactories } from "../../operator.ts";
import { fromChangelog, toChangelog } from "./changelogs.ts";
import { ProcessOperator } from "./process.ts";
import { tableFunction } from "./table-function.ts";

export const functionOperators: OperatorFactories<FunctionNode> = {
  process: (node, context) => new ProcessOperator(node, context),
  "table-function": tableFunction,
  "to-changelog": toChangelog,
  "from-changelog": fromChangelog,
};

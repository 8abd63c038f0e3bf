export { isAggregateCall } from "./calls.ts";
export { planGrouping } from "./grouping.ts";
export { planOver } from "./over.ts";
export { aggregationRules } from "./rules.ts";
export { planWindowFunction } from "./window-function.ts";

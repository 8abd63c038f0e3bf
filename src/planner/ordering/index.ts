export { planMatchRecognize } from "./match.ts";
export { planOrderBy } from "./order-by.ts";
export { recognizeTopN } from "./recognize-top-n.ts";
export { orderingRules } from "./rules.ts";

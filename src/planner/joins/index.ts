export { chooseJoin, joinNode } from "./choose.ts";
export { joinRules } from "./rules.ts";
export { planTemporalJoin } from "./temporal.ts";

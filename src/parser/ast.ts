/** The syntax tree: plain read-only data. Every node's span points into the text as it was written. */
export type * from "./ast/expressions.ts";
export type * from "./ast/queries.ts";
export type * from "./ast/statements.ts";

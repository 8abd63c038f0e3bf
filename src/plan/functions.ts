export type FunctionNode = never;

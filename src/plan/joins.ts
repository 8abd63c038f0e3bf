export type JoinNode = never;

export type OrderingNode = never;

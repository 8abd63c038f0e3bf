export type AggregationNode = never;

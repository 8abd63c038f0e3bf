/** Rebuilds each kind of node without the calls and columns that nothing reads. */
import type { AggregateCall } from "../../expressions/aggregates/call.ts";
import { columnsUsed, remapColumns } from "../../expressions/tree.ts";
import type { Aggregate, Expand, Over, WindowAggregate, WindowAssignment } from "../../plan/aggregation.ts";
import type { Column, Plan } from "../../plan/node.ts";
import { plainColumn, positionsOf } from "../nodes.ts";
import type { Narrowed, NodeRules } from "../rules.ts";
import { expressionsOf, mapCall } from "./calls.ts";

type Prune<N extends Plan> = NonNullable<NodeRules<N>["prune"]>;

const columnsOf = (calls: readonly AggregateCall[]): number[] => columnsUsed(...calls.flatMap(expressionsOf));

const remapCalls = (calls: readonly AggregateCall[], input: Narrowed): AggregateCall[] =>
  calls.map((call) => mapCall(call, (expression) => remapColumns(expression, input.at)));

const keeping = (plan: Plan, kept: readonly number[]): Narrowed => ({ plan, at: (column) => kept.indexOf(column) });

export const pruneAggregate: Prune<Aggregate | WindowAggregate> = (node, used, narrow) => {
  const { length } = node.keys;
  const isCall = (column: number): boolean => column >= length && column < length + node.calls.length;
  const needed = positionsOf(node.columns).filter((column) => used.has(column) || !isCall(column));
  const kept = needed.length === 0 ? positionsOf(node.columns).slice(0, 1) : needed;
  const calls = node.calls.filter((_, index) => kept.includes(length + index));
  const timing = node.kind === "aggregate" ? [] : Object.values(node.assignment);
  const input = narrow(node.inputs[0], [...node.keys, ...timing, ...columnsOf(calls)]);
  const common = {
    inputs: [input.plan],
    columns: kept.map((column) => node.columns[column]),
    keys: node.keys.map(input.at),
    calls: remapCalls(calls, input),
  };
  if (node.kind === "aggregate") return keeping({ ...node, ...common }, kept);
  const by = node.assignment;
  const assignment =
    "timeColumn" in by
      ? { timeColumn: input.at(by.timeColumn) }
      : { startColumn: input.at(by.startColumn), endColumn: input.at(by.endColumn) };
  return keeping({ ...node, ...common, assignment }, kept);
};

export const pruneExpand: Prune<Expand> = (node, used, narrow) => {
  const kept = positionsOf(node.columns).filter((column) => used.has(column));
  const wanted = node.projections.map((projection) => kept.map((column) => projection[column]));
  const input = narrow(node.inputs[0], new Set(wanted.flatMap((projection) => columnsUsed(...projection))));
  const projections = wanted.map((projection) => projection.map((value) => remapColumns(value, input.at)));
  return keeping(
    { ...node, inputs: [input.plan], columns: kept.map((column) => node.columns[column]), projections },
    kept,
  );
};

/** For a node that passes on its input's columns and adds its own, of which `added` are kept. */
function passingOn(
  node: Plan,
  input: Narrowed,
  added: readonly number[],
): Pick<Narrowed, "at"> & { columns: Column[] } {
  const width = node.inputs[0].columns.length;
  const columns = input.plan.columns.map(plainColumn);
  node.inputs[0].columns.forEach((_, column) => {
    if (input.at(column) >= 0) columns[input.at(column)] = node.columns[column];
  });
  return {
    columns: [...columns, ...added.map((column) => node.columns[column])],
    at: (column) => (column < width ? input.at(column) : columns.length + added.indexOf(column)),
  };
}

const passedOn = (node: Plan, used: ReadonlySet<number>): number[] =>
  positionsOf(node.inputs[0].columns).filter((column) => used.has(column));

export const pruneAssignment: Prune<WindowAssignment> = (node, used, narrow) => {
  const input = narrow(node.inputs[0], [...passedOn(node, used), node.timeColumn, ...node.partitionBy]);
  const { columns, at } = passingOn(node, input, positionsOf(node.columns).slice(-3));
  const rest = { timeColumn: at(node.timeColumn), partitionBy: node.partitionBy.map(at) };
  return { plan: { ...node, inputs: [input.plan], columns, ...rest }, at };
};

export const pruneOver: Prune<Over> = (node, used, narrow) => {
  const width = node.inputs[0].columns.length;
  const added = positionsOf(node.columns).filter((column) => column >= width && used.has(column));
  if (added.length === 0) return narrow(node.inputs[0], used);
  const calls = added.map((column) => node.calls[column - width]);
  const keys = [...node.partitionBy, ...node.orderBy.map((key) => key.index)];
  const input = narrow(node.inputs[0], [...passedOn(node, used), ...keys, ...columnsOf(calls)]);
  const { columns, at } = passingOn(node, input, added);
  const rest = {
    partitionBy: node.partitionBy.map(at),
    orderBy: node.orderBy.map((key) => ({ ...key, index: at(key.index) })),
    calls: remapCalls(calls, input),
  };
  return { plan: { ...node, inputs: [input.plan], columns, ...rest }, at };
};

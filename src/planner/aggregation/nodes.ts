import { isDeepStrictEqual } from "node:util";
import { QueryError, type Span } from "../../core/errors.ts";
import type { AggregateCall } from "../../expressions/aggregates/call.ts";
import { supports } from "../../expressions/aggregates/resolve.ts";
import { columnsUsed } from "../../expressions/tree.ts";
import type { WindowAggregate, WindowMark } from "../../plan/aggregation.ts";
import type { Plan } from "../../plan/node.ts";
import { calc, columnRef, plainColumn } from "../nodes.ts";
import { expressionsOf, resultColumns } from "./calls.ts";
import { assignmentBelow, withoutAssignment } from "./fusion.ts";
import { windowColumns } from "./windows.ts";

/** Emits `keys` and then the results of `calls`. In streaming mode, keys that hold a window's bounds make it wait for that window. */
export function aggregate(
  input: Plan,
  keys: readonly number[],
  calls: readonly AggregateCall[],
  batch: boolean,
  span?: Span,
): Plan {
  const windowed = batch ? undefined : overWindows(input, keys, calls, span);
  if (windowed) return windowed;
  const columns = [...keys.map((key) => plainColumn(input.columns[key])), ...resultColumns(calls, keys.length)];
  return { kind: "aggregate", inputs: [input], columns, changelog: "retract", keys, calls, span };
}

function overWindows(
  input: Plan,
  allKeys: readonly number[],
  calls: readonly AggregateCall[],
  span: Span | undefined,
): Plan | undefined {
  // A bound that may be NULL comes from the missing side of an outer join.
  const markOf = (key: number): WindowMark | undefined =>
    input.columns[key].type.nullable ? undefined : input.columns[key].window;
  const windowing = allKeys.map(markOf).find((mark) => mark?.role === "end")?.windowing;
  const bounds = (["start", "end", "time"] as const).map((role) =>
    allKeys.find((key) => isDeepStrictEqual(markOf(key), { role, windowing })),
  );
  const [startColumn, endColumn] = bounds;
  if (windowing === undefined || startColumn === undefined || endColumn === undefined) return undefined;
  // Rows that another operator has held back would find their processing-time window closed.
  if (windowing.time === "processing" && !assignmentBelow(input)) return undefined;

  const keys = allKeys.filter((key) => !bounds.includes(key));
  const marked = windowColumns(windowing).map((bound) =>
    windowing.inGroupBy ? { ...bound, window: undefined } : bound,
  );
  const node = fuse(
    {
      kind: "window-aggregate",
      inputs: [input],
      columns: [
        ...keys.map((key) => plainColumn(input.columns[key])),
        ...resultColumns(calls, allKeys.length),
        ...marked,
      ],
      changelog: "append",
      windowing,
      assignment: { startColumn, endColumn },
      keys,
      calls,
      span,
    },
    endColumn,
  );
  const positionOf = (key: number): number =>
    bounds.includes(key) ? keys.length + calls.length + bounds.indexOf(key) : keys.indexOf(key);
  return calc(node, [
    ...allKeys.map((key) => ({ name: input.columns[key].name, value: columnRef(node, positionOf(key)) })),
    ...calls
      .map((_, index) => keys.length + index)
      .map((at) => ({ name: node.columns[at].name, value: columnRef(node, at) })),
  ]);
}

/** Lets the aggregate assign the windows itself where it can, so that no row is copied or held back for it. */
function fuse(node: WindowAggregate, endColumn: number): WindowAggregate {
  const { keys, calls, windowing } = node;
  const { shape } = windowing;
  const [input] = node.inputs;
  const read = [...keys, ...columnsUsed(...calls.flatMap(expressionsOf))];
  const bare = read.some((column) => input.columns[column].window) ? undefined : withoutAssignment(input);
  if (bare === undefined) return node;
  if (shape.kind === "HOP" && shape.size % shape.step !== 0 && !windowing.inGroupBy) {
    throw new QueryError(
      `An aggregate over HOP needs a size that is a multiple of the slide, but got ${shape.size} ms and ${shape.step} ms`,
      { span: node.span },
    );
  }
  if (shape.kind !== "TUMBLE" && !calls.every((call) => supports(call, "merge"))) return node;
  const groupedBy = new Set(keys.map((key) => bare.origins[key]));
  if (shape.kind === "SESSION" && !isDeepStrictEqual(groupedBy, new Set(bare.assignment.partitionBy))) return node;
  return { ...node, inputs: [bare.plan], assignment: { timeColumn: endColumn } };
}

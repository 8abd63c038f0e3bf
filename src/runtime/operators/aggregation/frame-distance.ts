import type { Row } from "../../../core/values.ts";
import type { Place } from "../../../expressions/aggregates/definition.ts";
import type { Over } from "../../../plan/aggregation.ts";

/** How far the row at `position` is from the current one, in the units of the frame. Negative if it comes before. */
export function distanceOf(node: Over, rowAt: (position: number) => Row): (current: Place, position: number) => number {
  const { unit, from, to } = node.frame;
  if (unit === "rows") return (current, position) => position - current.position;
  // A frame with an offset has exactly one sort key.
  const measured = from || to ? node.orderBy[0] : undefined;
  // NULL plus any offset is NULL, so NULLs are always in each other's frame.
  const betweenNulls = from ?? to ?? 0;
  return (current, position) => {
    if (position >= current.firstPeer && position < current.peersEnd) {
      return measured && rowAt(position)[measured.index] === null ? betweenNulls : 0;
    }
    const side = Math.sign(position - current.position);
    if (measured === undefined) return side;
    const a = rowAt(position)[measured.index] as number | bigint | null;
    const b = rowAt(current.position)[measured.index] as number | bigint | null;
    if (a === null || b === null) return side * Number.POSITIVE_INFINITY;
    const difference = typeof a === "number" && typeof b === "number" ? a - b : Number(BigInt(a) - BigInt(b));
    return side * (Number.isNaN(difference) ? Number.POSITIVE_INFINITY : Math.abs(difference));
  };
}

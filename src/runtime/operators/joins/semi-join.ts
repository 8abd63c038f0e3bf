import { DELETE, INSERT, isRetraction, type RowKind } from "../../../core/changes.ts";
import type { Row } from "../../../core/values.ts";
import type { Join } from "../../../plan/joins.ts";
import type { Key } from "../../../storage/state.ts";
import type { Emit, Operator, OperatorContext } from "../../operator.ts";
import { copiesOf, HeldRows, heldRow, matchesOf } from "./held-rows.ts";
import { mustKeep, sidesOf, ttlOf } from "./sides.ts";

/**
 * Emits the changes of the left rows that have a match (semi) or have none (anti).
 * State: the distinct right rows, and the left rows whose verdict may still change, with the number of distinct right
 * rows that match each. A further copy of a right row therefore costs one write, however many left rows match it.
 */
export function semiJoin(node: Join, context: OperatorContext): Operator {
  const { emit } = context;
  const [left, right] = sidesOf(node, context);
  const leftRows = new HeldRows(context.state, left, ttlOf(node, 0, context));
  const rightRows = new HeldRows(context.state, right, ttlOf(node, 1, context));
  const wantsMatch = node.type === "semi";
  const matchesLast = node.inputs[1].changelog === "append";
  const keepsLeft = mustKeep(node, 0, context);

  const countMatches = (key: Key, row: Row): number => {
    let matches = 0;
    for (const held of rightRows.entries(key)) {
      if (left.join(row, heldRow(held)) === undefined) continue;
      matches++;
      if (matchesLast) break;
    }
    return matches;
  };

  const onLeft: Emit = (row, kind) => {
    let matches = 0;
    if (left.canMatch(row)) {
      const key = left.keyOf(row);
      const held = leftRows.find(key, row);
      matches = held ? matchesOf(held) : countMatches(key, row);
      const copies = (held ? copiesOf(held) : 0) + (isRetraction(kind) ? -1 : 1);
      if ((matches === 0 || !matchesLast) && keepsLeft()) leftRows.put(key, row, copies, matches);
    }
    if (matches > 0 === wantsMatch) emit(row, kind);
  };

  /** A distinct right row has come (`step` is 1) or gone (-1). */
  const recount = (key: Key, row: Row, step: number, kind: RowKind): void => {
    for (const held of leftRows.entries(key)) {
      const partner = heldRow(held);
      if (right.join(row, partner) === undefined) continue;
      const matches = Math.max(0, matchesOf(held) + step);
      leftRows.put(key, partner, matchesLast ? 0 : copiesOf(held), matches);
      if (matches > 0 === matchesOf(held) > 0) continue;
      for (let copy = 0; copy < copiesOf(held); copy++) emit(partner, kind);
    }
  };

  const onRight: Emit = (row, kind) => {
    if (!right.canMatch(row)) return;
    const key = right.keyOf(row);
    const held = rightRows.find(key, row);
    const before = held ? copiesOf(held) : 0;
    const step = isRetraction(kind) ? -1 : 1;
    rightRows.put(key, row, before + step, 0);
    if (before === (step > 0 ? 0 : 1)) recount(key, row, step, wantsMatch ? kind : step > 0 ? DELETE : INSERT);
  };

  return { input: (position) => (position === 0 ? onLeft : onRight) };
}

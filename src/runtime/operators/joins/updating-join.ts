import { DELETE, INSERT, isRetraction, type RowKind } from "../../../core/changes.ts";
import type { Row } from "../../../core/values.ts";
import type { Join } from "../../../plan/joins.ts";
import type { Key } from "../../../storage/state.ts";
import type { Emit, Operator, OperatorContext } from "../../operator.ts";
import { copiesOf, HeldRows, heldRow, matchesOf } from "./held-rows.ts";
import { mustKeep, type Side, sidesOf, ttlOf } from "./sides.ts";

/**
 * An outer join, or an inner join of changing rows. An inner join passes on the kind of each change; an outer join
 * inserts and deletes, and deletes a row's padding for as long as it has a match.
 * State: the current rows of each side, each with the number of its matches.
 */
export function updatingJoin(node: Join, context: OperatorContext): Operator {
  const sides = sidesOf(node, context);
  const held = sides.map(
    (side, position) => new HeldRows(context.state, side, ttlOf(node, position, context), node.upsertKeys?.[position]),
  );
  return {
    input(position) {
      const own = { ...sides[position], rows: held[position] };
      const other = { ...sides[1 - position], rows: held[1 - position] };
      return joinInput(
        own,
        other,
        node.upsertKeys?.[position] !== undefined,
        mustKeep(node, position, context),
        context.emit,
      );
    },
  };
}

type HeldSide = Side & { readonly rows: HeldRows };

function joinInput(own: HeldSide, other: HeldSide, upserts: boolean, keeps: () => boolean, emit: Emit): Emit {
  /** Emits the pairs of `row`, and returns how many. `step` is what that does to each partner's number of matches. */
  const emitPairs = (key: Key, row: Row, kind: RowKind, step: number): number => {
    let pairs = 0;
    for (const held of other.rows.entries(key)) {
      const partner = heldRow(held);
      const joined = own.join(row, partner);
      if (joined === undefined) continue;
      const copies = copiesOf(held);
      const matches = matchesOf(held);
      const recounts = other.isKept && step !== 0;
      for (let copy = 0; copy < copies; copy++) {
        if (recounts && step > 0 && matches === 0) emit(other.pad(partner), DELETE);
        emit(joined, kind);
        if (recounts && step < 0 && matches === 1) emit(other.pad(partner), INSERT);
      }
      if (recounts) other.rows.put(key, partner, copies, Math.max(0, matches + step));
      pairs += copies;
    }
    return pairs;
  };

  return (change, kind) => {
    const retracts = isRetraction(kind);
    let row = change;
    let pairs = 0;
    if (own.canMatch(row)) {
      const key = own.keyOf(row);
      const held = own.rows.find(key, row);
      const copies = held ? copiesOf(held) : 0;
      if (retracts) {
        // An upsert's delete may carry nothing but the key.
        if (held) row = heldRow(held);
        else if (upserts) return;
        pairs = emitPairs(key, row, own.isKept ? DELETE : kind, -1);
        if (held) own.rows.put(key, row, copies - 1, matchesOf(held));
      } else {
        // An upsert keeps its join keys, so its new version has the same partners as the old one.
        const step = upserts && held ? 0 : 1;
        pairs = emitPairs(key, row, own.isKept || other.isKept ? INSERT : kind, step);
        if (keeps()) own.rows.put(key, row, copies + step, pairs);
      }
    }
    if (pairs === 0 && own.isKept) emit(own.pad(row), retracts ? DELETE : INSERT);
  };
}

import { DELETE, INSERT, type RowKind, UPDATE_AFTER, UPDATE_BEFORE } from "../../../core/changes.ts";
import type { Comparator } from "../../../core/compare.ts";
import type { Row } from "../../../core/values.ts";
import type { Ranking } from "../../../plan/ordering.ts";
import type { Emit } from "../../operator.ts";
import { picker } from "../keyed.ts";

/** The index at which `row` belongs among sorted `rows`: behind its ties, or before them. */
export function indexFor(rows: readonly Row[], row: Row, compare: Comparator<Row>, beforeTies = false): number {
  const limit = beforeTies ? 1 : 0;
  let low = 0;
  let high = rows.length;
  // Most rows of a long stream are worse than all of the best, so the last is tried first.
  for (let probe = high - 1; low < high; probe = (low + high) >>> 1) {
    if (compare(row, rows[probe]) < limit) high = probe;
    else low = probe + 1;
  }
  return low;
}

/** Emits a change of the row at `index` of a ranking, with its place if that is selected. */
export type EmitRanked = (row: Row, index: number, kind: RowKind) => void;

export function rankedEmitter({ inputs, first, numbered, changelog }: Ranking, emit: Emit): EmitRanked {
  const withPlace = numbered ? picker([...inputs[0].columns.keys()], true) : undefined;
  const retracts = changelog === "retract";
  return (row, index, kind) => {
    if (index + 1 < first || (kind === UPDATE_BEFORE && !retracts)) return;
    emit(withPlace ? withPlace(row, index + 1) : row, kind);
  };
}

/** Tells what has happened to the best rows of a partition. `rows` is as it is afterwards. */
export interface RankChanges {
  /** The row at `index` is new. `rows` may hold one more than `size`: the row that has dropped out. */
  entered(rows: readonly Row[], index: number, size: number): void;
  /** `gone` was at `index`. If `refilled`, the last row has come up from below. */
  left(rows: readonly Row[], index: number, gone: Row, refilled: boolean): void;
  /** The row at `index` is the new version of `old`, which was at `from`. */
  rose(rows: readonly Row[], index: number, old: Row, from: number): void;
}

/** Each place whose row has changed is updated. */
export const changesByPlace = (emit: EmitRanked): RankChanges => ({
  entered(rows, index, size) {
    for (let at = index; at < rows.length && at < size; at++) {
      const replaces = at + 1 < rows.length;
      if (replaces) emit(rows[at + 1], at, UPDATE_BEFORE);
      emit(rows[at], at, replaces ? UPDATE_AFTER : INSERT);
    }
  },
  left(rows, index, gone, refilled) {
    let before = gone;
    for (let at = index; at < rows.length; at++) {
      emit(before, at, UPDATE_BEFORE);
      emit(rows[at], at, UPDATE_AFTER);
      before = rows[at];
    }
    if (!refilled) emit(before, rows.length, DELETE);
  },
  rose(rows, index, old, from) {
    for (let at = index; at <= from; at++) {
      if (at < from) emit(rows[at + 1], at, UPDATE_BEFORE);
      // The old version goes before the new one comes, so that a row is never there twice.
      if (at === index) emit(old, from, UPDATE_BEFORE);
      emit(rows[at], at, UPDATE_AFTER);
    }
  },
});

/** Only the rows that come and go are emitted, for a ranking from the first place that does not show places. */
export const changesByRow = (emit: EmitRanked): RankChanges => ({
  entered(rows, index, size) {
    if (rows.length > size) emit(rows[size], size, DELETE);
    emit(rows[index], index, INSERT);
  },
  left(rows, index, gone, refilled) {
    emit(gone, index, DELETE);
    if (refilled) emit(rows[rows.length - 1], rows.length - 1, INSERT);
  },
  rose(rows, index, old, from) {
    emit(old, from, UPDATE_BEFORE);
    emit(rows[index], index, UPDATE_AFTER);
  },
});

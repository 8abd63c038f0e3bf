import { isRetraction, type RowKind } from "../../../core/changes.ts";
import { BIGINT, INT } from "../../../core/types.ts";
import type { Row } from "../../../core/values.ts";
import type { TemporalJoin } from "../../../plan/joins.ts";
import type { Key } from "../../../storage/state.ts";
import { type Emit, END_OF_INPUT, type Operator, type OperatorContext } from "../../operator.ts";
import { sweeper } from "../keyed.ts";
import { arrivalOf, type Queued, RowQueue } from "../row-queue.ts";
import { sidesOf } from "./sides.ts";

/**
 * Emits each left change, once the watermark has reached its time, with the version of the right row in force then.
 * State: the left changes that wait, and for each key the version in force at the watermark and all later ones.
 */
export function temporalJoin(node: TemporalJoin, context: OperatorContext): Operator {
  const { state, watermarks, emit } = context;
  const [left, right] = sidesOf(node, context);
  const [leftTime, rightTime] = node.timeColumns;
  const waiting = new RowQueue(state, "left", {
    key: left.shape.key,
    columns: [...left.columns, { name: "$kind", type: INT }],
    order: [{ index: leftTime, descending: false, nullsFirst: true }],
  });
  // A version is NULL from the time of a delete.
  const versions = state.sorted<number, Row | null>("versions", {
    ...right.shape,
    entryKey: BIGINT,
    ttl: context.settings.stateTtl,
    renewOnRead: true,
  });

  const emitJoined = (row: Row, version: Row | null | undefined, kind: RowKind): void => {
    const joined = (version ? left.join(row, version) : undefined) ?? (left.isKept ? left.pad(row) : undefined);
    if (joined !== undefined) emit(joined, kind);
  };

  const takeDue = (key: Key): Queued[] => {
    const due: Queued[] = [];
    for (let next = waiting.first(key); next; next = waiting.first(key)) {
      if ((next.value[leftTime] as number) > watermarks.current) break;
      waiting.remove(key, next);
      due.push(next);
    }
    // An update must not overtake the change before it, whatever their times.
    return due.length > 1 ? due.sort((a, b) => arrivalOf(a) - arrivalOf(b)) : due;
  };

  const forgetOldVersions = (key: Key): void => {
    const inForce = versions.before(key, watermarks.current, true);
    if (inForce === undefined) return;
    for (let old = versions.first(key); old && old.key < inForce.key; old = versions.first(key)) {
      versions.delete(key, old.key);
    }
    if (inForce.value === null) versions.delete(key, inForce.key);
  };

  const timers = context.timers("due", left.shape.key, "event", ({ key }) => {
    for (const { value: row } of takeDue(key)) {
      const version = versions.before(key, row[leftTime] as number, true)?.value;
      emitJoined(row, version, row[left.columns.length] as RowKind);
    }
    forgetOldVersions(key);
  });

  const onLeft: Emit = (row, kind) => {
    const time = row[leftTime] as number | null;
    if (time === null || !left.canMatch(row)) return emitJoined(row, undefined, kind);
    const key = left.keyOf(row);
    waiting.add(key, [...row, kind]);
    timers.register(key, time);
  };

  const onRight: Emit = (row, kind) => {
    if (!right.canMatch(row)) return;
    const key = right.keyOf(row);
    // A delete that carries only its key takes effect at once.
    const time =
      (row[rightTime] as number | null) ?? Math.max(watermarks.inputs[1], versions.last(key)?.key ?? -Infinity);
    versions.set(key, time, isRetraction(kind) ? null : row);
    timers.register(key, time);
  };

  const sweepVersions = sweeper(versions);
  return {
    input: (position) => (position === 0 ? onLeft : onRight),
    drain() {
      if (watermarks.current !== END_OF_INPUT) return false;
      waiting.release();
      return sweepVersions();
    },
  };
}

import { millisOf, type Timestamp } from "../../../core/time.ts";
import type { Field } from "../../../core/types.ts";
import type { Row } from "../../../core/values.ts";
import { type Zone, zoneOf } from "../../../core/zones.ts";
import type { Windowing } from "../../../plan/aggregation.ts";
import type { Key } from "../../../storage/state.ts";
import { END_OF_INPUT, type OperatorContext } from "../../operator.ts";

/** Relates windows, whose bounds may be local times, to the watermark or the wall clock. */
export interface WindowClock {
  readonly domain: "event" | "processing";
  /** Where a row falls among the bounds, given its time column. NULL if it has no time. */
  timeOf(row: Row, column: number): number | null;
  /** The `window_time` of a window: its last millisecond. */
  lastMoment(end: number): number;
  /** The time of the timer that closes a window. */
  dueAt(end: number): number;
  /** Whether a row for the window would be late. */
  isClosed(end: number): boolean;
  /** Declares timers, and gives the function that has `onClose` called once for a key's window. */
  schedule(key: readonly Field[], onClose: (key: Key, end: number) => void): (key: Key, end: number) => void;
}

export const LATE_FOR_A_WINDOW = "late for a window";

/** When the local clock shows `local` for the last time, or jumps over it. */
function lastInstant(zone: Zone, local: number): number {
  let high = zone.toInstant(local, "later");
  let low = high - (zone.toLocal(high) - local);
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (zone.toLocal(middle) > local) high = middle;
    else low = middle;
  }
  return high;
}

export function windowClock(windowing: Windowing, context: OperatorContext): WindowClock {
  const { settings, watermarks, clock } = context;
  const zone = windowing.zone === undefined || windowing.zone === "UTC" ? undefined : zoneOf(windowing.zone);
  const domain = windowing.time;
  // More rows can come in the wall clock's current millisecond, but none in the watermark's.
  const grace = domain === "processing" ? 1 : 0;
  const dueAt = (end: number): number =>
    settings.batch ? END_OF_INPUT : (zone ? lastInstant(zone, end - 1) : end - 1) + grace;
  return {
    domain: settings.batch ? "event" : domain,
    timeOf(row, column) {
      const time = domain === "processing" ? clock.now() : (row[column] as Timestamp | null);
      if (time === null) return null;
      return zone ? zone.toLocal(millisOf(time)) : millisOf(time);
    },
    lastMoment: (end) => (zone ? zone.toInstant(end - 1) : end - 1),
    dueAt,
    isClosed: (end) => domain === "event" && dueAt(end) <= watermarks.current,
    schedule(key, onClose) {
      // Where several windows can be due at once, a timer's name says which one it is for.
      const named = zone !== undefined || settings.batch;
      const timers = context.timers("windows", key, this.domain, (timer) =>
        onClose(timer.key, named ? Number(timer.name) : timer.time + 1 - grace),
      );
      return (key, end) => timers.register(key, dueAt(end), named ? String(end) : undefined);
    },
  };
}

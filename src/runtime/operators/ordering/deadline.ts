import type { Row } from "../../../core/values.ts";
import type { Windowing } from "../../../plan/aggregation.ts";
import { END_OF_INPUT, type OperatorContext, type TimeDomain } from "../../operator.ts";
import { windowClock } from "../aggregation/window-clock.ts";

/** When the group of a row is complete. A window and a whole batch differ in nothing else. */
export interface Deadline {
  readonly domain: TimeDomain;
  /** The time for the group's timer. */
  of(row: Row): number;
  hasPassed(row: Row): boolean;
}

export const END_OF_BATCH: Deadline = { domain: "event", of: () => END_OF_INPUT, hasPassed: () => false };

export function windowDeadline(windowing: Windowing, endColumn: number, context: OperatorContext): Deadline {
  const clock = windowClock(windowing, context);
  return {
    domain: clock.domain,
    of: (row) => clock.dueAt(row[endColumn] as number),
    // The padding of an outer join belongs to no window.
    hasPassed: (row) => row[endColumn] === null || clock.isClosed(row[endColumn] as number),
  };
}

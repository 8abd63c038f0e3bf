import type { Clock } from "../core/clock.ts";

/** What an expression can see besides its row. */
export interface Environment {
  readonly timeZone: string;
  readonly clock: Clock;
  /** In batch mode CURRENT_TIMESTAMP and its kin stand still. */
  readonly batch?: boolean;
  /** The operator's watermark in epoch milliseconds, for CURRENT_WATERMARK. */
  watermark?(): number;
}

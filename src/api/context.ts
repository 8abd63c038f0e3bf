import type { ChangelogMode } from "../core/changes.ts";
import type { DataType, Value } from "./data-type.ts";

export type RowKind = "+I" | "-U" | "+U" | "-D";

/** What a call passed for one table argument. */
export interface TableSemantics {
  /** In the table's order. */
  readonly columnNames: readonly string[];
  /** The type of each column, made nullable. */
  readonly columns: Readonly<Record<string, DataType<Value>>>;
  readonly partitionBy: readonly string[];
  readonly orderBy: readonly { column: string; descending: boolean }[];
  /** The column that `on_time` names. */
  readonly timeColumn: string | null;
}

/** What both callbacks get. It is only valid until the callback returns. */
export interface Context<Out, StateName extends string, Time> {
  /** Emits a copy of the row, so it may be state that goes on changing. */
  collect(row: Out, kind?: RowKind): void;
  /** The values of PARTITION BY, named as in the first table argument. */
  readonly key: Readonly<Record<string, Value>>;
  /** The current row's `on_time` column or the firing timer's time, in epoch milliseconds. */
  readonly time: Time;
  /** Null while an input has yet to send a watermark, and Infinity after the end of the input. */
  readonly currentWatermark: number | null;
  /** The wall clock in epoch milliseconds. Unlike `Date.now()`, a test can move it. */
  readonly processingTime: number;
  /** The changes that this call may emit. */
  readonly changelogMode: ChangelogMode;
  table(name: string): TableSemantics & { readonly changelogMode: ChangelogMode };

  /** Sets an unnamed timer. A key has at most one for each time. */
  registerOnTime(time: number): void;
  /** Sets the key's timer of that name, or moves it. */
  registerOnTime(name: string, time: number): void;
  clearTimer(nameOrTime: string | number): void;
  /** Sets a timer on the wall clock. One that falls due while the job is down fires when it restarts. */
  registerOnProcessingTime(time: number): void;
  registerOnProcessingTime(name: string, time: number): void;
  clearProcessingTimer(nameOrTime: string | number): void;

  /** Clears an entry once the callback returns. Until then it can be read, and what is written to it is lost. */
  clearState(name: StateName): void;
  clearAllState(): void;
  /** Clears the key's timers of both kinds, at once. */
  clearAllTimers(): void;
  /** Both `clearAllState` and `clearAllTimers`. */
  clearAll(): void;
}

export interface EvalContext<Out, StateName extends string, Time> extends Context<Out, StateName, Time> {
  /** Which change the current row is. */
  readonly rowKind: RowKind;
  /** The watermark of the table that the current row came from. */
  readonly tableWatermark: number | null;
  /** True while a broadcast row is handled without a key: broadcast state can be written, and keyed state not used. */
  readonly broadcasting: boolean;
}

export interface TimerContext<Out, StateName extends string> extends Context<Out, StateName, number> {
  /** The timer's name, if it has one. */
  readonly currentTimer: string | null;
  readonly timeDomain: "event" | "processing";
}

import type { Field, SqlType } from "../../core/types.ts";
import type { Direction } from "../encoding/orders.ts";

/** Timers are three states of one name: `timers` and `overflow` hold the registrations, and `queue` their order. */
export type StateKind = "value" | "list" | "sorted" | "timers" | "overflow" | "queue";

/** One change of a state's type. */
export interface Revision {
  /** The type before the change. */
  readonly from: SqlType;
  /** The `Defaults` that supplied the new fields, encoded and in base64. */
  readonly defaults: string;
}

/** What a state's bytes mean. Saved as JSON. */
export interface Layout {
  readonly kind: StateKind;
  readonly key: readonly Field[];
  readonly entryKey?: SqlType;
  readonly order?: readonly Direction[];
  readonly type: SqlType;
  /** Oldest first. An entry's version says how many of them came before it was written. */
  readonly revisions: readonly Revision[];
  /** Milliseconds; 0 means never. */
  readonly ttl: number;
  /** When the state was given a TTL. Entries from before count as written then. */
  readonly ttlSince: number;
}

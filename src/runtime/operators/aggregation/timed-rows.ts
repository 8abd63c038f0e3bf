import { BIGINT, type Field, rowType, type SqlType } from "../../../core/types.ts";
import type { Value } from "../../../core/values.ts";
import type { Entry, Key, SortedState } from "../../../storage/state.ts";
import type { OperatorContext } from "../../operator.ts";
import { Tickets } from "./tickets.ts";

type Stamp = readonly [time: number, arrival: number];

const STAMP = rowType([
  { name: "time", type: BIGINT },
  { name: "arrival", type: BIGINT },
]);

/** The rows of each key, sorted by time and then by arrival. */
export class TimedRows<V extends Value> {
  readonly #rows: SortedState<Stamp, V>;
  readonly #arrivals: Tickets;

  constructor(context: OperatorContext, key: readonly Field[], type: SqlType) {
    this.#rows = context.state.sorted("rows", { key, entryKey: STAMP, type });
    this.#arrivals = new Tickets(context.state, "arrivals");
  }

  add(key: Key, time: number, row: V): void {
    this.#rows.set(key, [time, this.#arrivals.take()], row);
  }

  first(key: Key): Entry<Stamp, V> | undefined {
    return this.#rows.first(key);
  }

  /** The first row of that time or later. */
  from(key: Key, time: number): Entry<Stamp, V> | undefined {
    return this.#rows.after(key, [time, 0], true);
  }

  /** Those from `start` up to before `end`. */
  between(key: Key, start: number, end: number): Entry<Stamp, V>[] {
    const found: Entry<Stamp, V>[] = [];
    for (let row = this.from(key, start); row && row.key[0] < end; row = this.#rows.after(key, row.key))
      found.push(row);
    return found;
  }

  delete(key: Key, stamp: Stamp): void {
    this.#rows.delete(key, stamp);
    this.#arrivals.giveBack();
  }

  clear(key: Key): void {
    for (let row = this.first(key); row; row = this.first(key)) this.delete(key, row.key);
  }
}

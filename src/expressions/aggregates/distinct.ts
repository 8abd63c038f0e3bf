/** How the calls that say DISTINCT tell a value that they have had from a new one. */
import type { Row, Value } from "../../core/values.ts";
import type { ValueTable } from "./collections.ts";
import type { Accumulation, Site } from "./definition.ts";

/** Where rows are retracted: passes on only the first copy of a value to arrive, and the last to leave. */
export function countingCopies(inner: Accumulation, { bag, type }: Site): Accumulation {
  const seen = bag(type);
  return {
    add(accumulator, value) {
      if (seen.add(accumulator, value)) inner.add(accumulator, value);
    },
    retract(accumulator, value) {
      if (seen.remove(accumulator, value)) inner.retract?.(accumulator, value);
    },
    merge(accumulator, other) {
      for (const { key, value } of seen.entries(other)) {
        if (seen.add(accumulator, key, value)) inner.add(accumulator, key);
      }
    },
    result: inner.result,
  };
}

/** Each has a bit of a small integer. */
export const MOST_SHARING_CALLS = 30;

/**
 * Where nothing is retracted: which of the calls that take the same values have had each one, as one bit for each call.
 * They may differ in their FILTER, and a row still costs one lookup for all of them.
 */
export class Marks {
  readonly #table: ValueTable;
  readonly #id: number;

  /** `id` is the slot that holds an accumulator's id. */
  constructor(table: ValueTable, id: number) {
    this.#table = table;
    this.#id = id;
  }

  /** Notes that `calls` have had the value, and returns those to which it is new. */
  add(accumulator: Row, value: Value, calls: number): number {
    const id = accumulator[this.#id] as number;
    const before = this.#table.get(id, value) ?? 0;
    const fresh = calls & ~before;
    if (fresh !== 0) this.#table.set(id, value, before | fresh);
    return fresh;
  }
}

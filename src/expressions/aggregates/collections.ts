import { BIGINT, rowType, type SqlType } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";

interface Entry<K, V> {
  readonly key: K;
  readonly value: V;
}

/** A sorted map for each accumulator, which is known by its id. The runtime backs it with keyed state. */
export interface SortedMaps<K, V> {
  get(id: number, key: K): V | undefined;
  set(id: number, key: K, value: V): void;
  delete(id: number, key: K): void;
  first(id: number): Entry<K, V> | undefined;
  last(id: number): Entry<K, V> | undefined;
  after(id: number, key: K, inclusive?: boolean): Entry<K, V> | undefined;
  entries(id: number): Iterable<Entry<K, V>>;
  clear(id: number): void;
}

export type DeclareMaps = <K extends Value, V extends Value>(key: SqlType, value: SqlType) => SortedMaps<K, V>;

/** A number for each value of each accumulator, which is known by its id. */
export type ValueTable = Pick<SortedMaps<Value, number>, "get" | "set">;

/** Counts the copies of each value, in the order of the values. */
export class Bag {
  readonly #counts: SortedMaps<Value, number>;
  readonly #id: number;

  /** `id` is the slot that holds an accumulator's id. */
  constructor(declare: DeclareMaps, element: SqlType, id: number) {
    this.#counts = declare(element, BIGINT);
    this.#id = id;
  }

  /** True if the value is new. */
  add(accumulator: Row, value: Value, copies = 1): boolean {
    const id = accumulator[this.#id] as number;
    const count = this.#counts.get(id, value) ?? 0;
    this.#counts.set(id, value, count + copies);
    return count === 0;
  }

  /** True if the last copy has gone. A value that is not there, as after a TTL, is ignored. */
  remove(accumulator: Row, value: Value, copies = 1): boolean {
    const id = accumulator[this.#id] as number;
    const count = this.#counts.get(id, value);
    if (count === undefined) return false;
    if (count > copies) this.#counts.set(id, value, count - copies);
    else this.#counts.delete(id, value);
    return count <= copies;
  }

  merge(accumulator: Row, other: Row): void {
    for (const { key, value } of this.entries(other)) this.add(accumulator, key, value);
  }

  /** NULL if it is empty. */
  end(accumulator: Row, which: "first" | "last"): Value {
    return this.#counts[which](accumulator[this.#id] as number)?.key ?? null;
  }

  entries(accumulator: Row): Iterable<Entry<Value, number>> {
    return this.#counts.entries(accumulator[this.#id] as number);
  }
}

/** Keeps values in the order they were added. */
export class Sequence {
  readonly #values: SortedMaps<number, Value>;
  /** Each value with its position, so that a retraction finds the oldest copy without a scan. */
  readonly #index: SortedMaps<Row, number> | undefined;
  readonly #id: number;
  readonly #next: number;

  /** `next` is a slot for the position of the next value. */
  constructor(declare: DeclareMaps, element: SqlType, slots: { id: number; next: number }, removes: boolean) {
    const indexKey = rowType([
      { name: "value", type: element },
      { name: "position", type: BIGINT },
    ]);
    this.#values = declare(BIGINT, element);
    this.#index = removes ? declare(indexKey, BIGINT) : undefined;
    this.#id = slots.id;
    this.#next = slots.next;
  }

  add(accumulator: Value[], value: Value): void {
    const id = accumulator[this.#id] as number;
    const position = accumulator[this.#next] as number;
    accumulator[this.#next] = position + 1;
    this.#values.set(id, position, value);
    this.#index?.set(id, [value, position], position);
  }

  /** Removes the oldest copy. */
  remove(accumulator: Row, value: Value): void {
    const id = accumulator[this.#id] as number;
    const oldest = this.#index?.after(id, [value, 0], true);
    // The nearest entry may belong to a greater value.
    if (oldest === undefined || this.#index?.get(id, [value, oldest.value]) === undefined) return;
    this.#index.delete(id, oldest.key);
    this.#values.delete(id, oldest.value);
  }

  merge(accumulator: Value[], other: Row): void {
    for (const value of this.values(other)) this.add(accumulator, value);
  }

  /** NULL if it is empty. */
  end(accumulator: Row, which: "first" | "last"): Value {
    return this.#values[which](accumulator[this.#id] as number)?.value ?? null;
  }

  values(accumulator: Row): Value[] {
    return Array.from(this.#values.entries(accumulator[this.#id] as number), (entry) => entry.value);
  }
}

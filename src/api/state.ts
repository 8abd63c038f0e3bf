import { type Anything, type DataType, type RowOf, requireFields, requireSpec } from "./data-type.ts";
import { rowSpec, type TypeSpec } from "./type-spec.ts";

export interface StateOptions {
  /** How long it lives on the wall clock: milliseconds, or text such as "30 s", "45 min" or "7 days". */
  ttl?: string | number;
  /** What restarts the TTL: a change (the default, as in Flink), or reading too. */
  renewOn?: "change" | "access";
  /** One value or map for all keys, which the rows of a broadcast table write. */
  broadcast?: boolean;
}

/** A list that may be larger than memory, because each element is stored by itself. It takes and gives copies. */
export interface ListView<E> extends Iterable<E> {
  push(...elements: E[]): void;
  /** Removes the oldest element with the same content, and tells whether there was one. */
  remove(element: E): boolean;
  clear(): void;
  isEmpty(): boolean;
  toArray(): E[];
}

/**
 * A map that may be larger than memory, because each entry is stored by itself. It iterates in the order of its keys.
 * It takes and gives copies, so a changed value has to be `set` again.
 */
export interface MapView<K, V> extends Iterable<[K, V]> {
  get(key: K): V | undefined;
  set(key: K, value: V): void;
  has(key: K): boolean;
  delete(key: K): void;
  clear(): void;
  isEmpty(): boolean;
  keys(): Iterable<K>;
  values(): Iterable<V>;
  entries(): Iterable<[K, V]>;
}

export interface StateEntry<S = unknown> {
  /** For the compiler only. */
  readonly types?: { state: S };
}

/** What a `StateEntry` is at run time. Its options are checked when the function is loaded. */
export interface StateDeclaration extends StateEntry<never> {
  readonly holds: "value" | "list" | "map";
  /** A row, an array or a map. */
  readonly spec: TypeSpec;
  readonly options: StateOptions;
}

/** Fields that have a value before anything is written: each is `.nullable()` or has a `.default()`. */
export type InitialFields = Record<string, DataType<Anything, true>>;

interface StateEntries {
  /** An object to change in place. When a callback returns, its fields are checked, rounded to their types and kept. */
  value<C extends InitialFields>(fields: C, options?: StateOptions): StateEntry<RowOf<C>>;
  list<E>(element: DataType<E>, options?: StateOptions): StateEntry<ListView<E>>;
  map<K, V>(key: DataType<K>, value: DataType<V>, options?: StateOptions): StateEntry<MapView<K, V>>;
}

/** The kinds of state entry. */
export const state: StateEntries = {
  value: (fields, options = {}): StateDeclaration => ({
    holds: "value",
    spec: rowSpec(requireFields(fields, "state.value")),
    options,
  }),
  list: (element, options = {}): StateDeclaration => ({
    holds: "list",
    spec: { form: "array", element: requireSpec(element, "the element of state.list"), nullable: false },
    options,
  }),
  map: (key, value, options = {}): StateDeclaration => ({
    holds: "map",
    spec: {
      form: "map",
      key: requireSpec(key, "the key of state.map"),
      value: requireSpec(value, "the value of state.map"),
      nullable: false,
    },
    options,
  }),
};

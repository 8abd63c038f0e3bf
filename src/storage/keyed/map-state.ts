import type { Value } from "../../core/values.ts";
import type { ByteWriter } from "../encoding/bytes.ts";
import { KEY_ORDER, type Order } from "../encoding/orders.ts";
import type { Entry, Key, MapState } from "../state.ts";
import type { Backing } from "./cached-state.ts";
import { KeyProbe } from "./key-probe.ts";
import { CachedSortedState } from "./sorted-state.ts";
import { CachedValues } from "./values.ts";

type Place<K> = readonly [key: Key, entryKey: K];

/**
 * Sorted maps that pay for their order only once it is asked for. Until then each entry is cached on its own, by
 * its hash: searching a large map in order waits for memory at every comparison. The saved entries are the same.
 */
export class CachedMapState<K extends Value, V extends Value> implements MapState<K, V> {
  readonly #sorted: CachedSortedState<K, V>;
  /** Undefined once the order has been asked for. */
  #hashed: CachedValues<Place<K>, V> | undefined;
  #recent: Place<K> | undefined;

  constructor(backing: Backing, order: Order<K>) {
    const write = (out: ByteWriter, place: Place<K>): void => {
      KEY_ORDER.write(out, place[0]);
      order.write(out, place[1]);
    };
    this.#sorted = new CachedSortedState(backing, order);
    this.#hashed = new CachedValues({ ...backing, probe: new KeyProbe({ write }) });
  }

  get(key: Key, entryKey: K): V | undefined {
    return this.#hashed ? this.#hashed.get(this.#place(key, entryKey)) : this.#sorted.get(key, entryKey);
  }

  set(key: Key, entryKey: K, value: V): void {
    if (this.#hashed) this.#hashed.set(this.#place(key, entryKey), value);
    else this.#sorted.set(key, entryKey, value);
  }

  delete(key: Key, entryKey: K): void {
    if (this.#hashed) this.#hashed.clear(this.#place(key, entryKey));
    else this.#sorted.delete(key, entryKey);
  }

  clear(key: Key): void {
    this.#inOrder().clear(key);
  }

  first(key: Key): Entry<K, V> | undefined {
    return this.#inOrder().first(key);
  }

  entries(key: Key, from?: K): Iterable<Entry<K, V>> {
    return this.#inOrder().entries(key, from);
  }

  nextKey(after?: Key): Key | undefined {
    return this.#inOrder().nextKey(after);
  }

  /** The cache knows a key by its identity, so a `set` that follows a `get` needs the same array. */
  #place(key: Key, entryKey: K): Place<K> {
    if (this.#recent?.[0] !== key || !Object.is(this.#recent[1], entryKey)) this.#recent = [key, entryKey];
    return this.#recent;
  }

  #inOrder(): CachedSortedState<K, V> {
    if (this.#recent !== undefined) this.#hashed?.empty();
    this.#hashed = undefined;
    return this.#sorted;
  }
}

import { ByteWriter } from "../encoding/bytes.ts";
import type { Order } from "../encoding/orders.ts";
import { Hash } from "../tree/filter.ts";

interface Fetching {
  /** Reads the memory that a lookup of this hash is likely to need. The result means nothing. */
  fetch(hash: number): number;
}

/**
 * A key as bytes, with their hash. States with the same key share one, since a step mostly asks them all for one key.
 *
 * A lookup in a large cache spends most of its time waiting for memory. The processor can wait for many places at
 * once if they are read one straight after another, so a new key is fetched from all the caches together.
 */
export class KeyProbe<K> {
  readonly bytes = new ByteWriter();
  readonly hash = new Hash();
  /** The caches that look this probe's keys up. */
  readonly caches: Fetching[] = [];
  /** Only keeps the fetching from being optimized away. */
  fetched = 0;
  readonly #order: Pick<Order<K>, "write">;
  #key: K | undefined;

  constructor(order: Pick<Order<K>, "write">) {
    this.#order = order;
  }

  moveTo(key: K): void {
    if (key === this.#key) return;
    const { bytes, caches } = this;
    bytes.length = 0;
    this.#order.write(bytes, key);
    bytes.reserve(4);
    const hash = this.hash.of(bytes.bytes, 0, bytes.length).low;
    this.#key = key;
    if (caches.length > 1)
      for (let index = 0; index < caches.length; index++) this.fetched ^= caches[index].fetch(hash);
  }
}

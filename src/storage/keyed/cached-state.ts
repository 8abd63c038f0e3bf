import { ByteWriter } from "../encoding/bytes.ts";
import { KEY_ORDER } from "../encoding/orders.ts";
import type { Key } from "../state.ts";
import type { Batch } from "../tree/batch.ts";
import type { Cache, Cached } from "./cache.ts";
import type { Records } from "./records.ts";
import { NONE, SortedNodes } from "./sorted-nodes.ts";

/** What a job lends to each of its states. */
export interface Backing {
  readonly records: Records;
  readonly cache: Cache;
  readonly batch: Batch;
  readonly renewOnRead: boolean;
}

/** What is in memory for one key. */
export interface Holder {
  readonly key: Key;
  dirty: boolean;
}

/** A write-behind cache over one state's records, with a holder for each key that has been touched. */
export abstract class CachedState<H extends Holder> implements Cached {
  bytes = 0;
  protected readonly records: Records;
  protected readonly renewOnRead: boolean;
  protected holders = new Map<Key, H>();
  readonly #cache: Cache;
  readonly #batch: Batch;
  readonly #probe = new ByteWriter();
  /** The holder that was asked for last. A step mostly stays with one key. */
  #recent: H | undefined;
  #dirty: H[] = [];
  /** The first `#indexed` dirty holders in order. Only `nextKey` needs them so. */
  #index = new SortedNodes<Key, H>();
  #indexed = 0;

  constructor({ records, cache, batch, renewOnRead }: Backing) {
    this.records = records;
    this.renewOnRead = renewOnRead && records.layout.ttl !== 0;
    this.#cache = cache;
    this.#batch = batch;
    cache.add(this);
  }

  /** A holder for a key that has none. */
  protected abstract create(key: Key): H;
  /** Adds a dirty holder's changes to the batch. Returns false if the holder has no more use. */
  protected abstract write(holder: H, batch: Batch): boolean;
  protected abstract holdsAnything(key: Key): boolean;

  flush(): void {
    if (this.#dirty.length === 0) return;
    const batch = this.#batch;
    batch.reset();
    for (const holder of this.#dirty) {
      holder.dirty = false;
      if (!this.write(holder, batch)) this.holders.delete(holder.key);
    }
    const prefixes = this.records.layout.kind === "value" ? 0 : this.#dirty.length;
    this.#recent = undefined;
    this.#dirty = [];
    this.#index = new SortedNodes();
    this.#indexed = 0;
    this.records.tree.add(batch, prefixes);
  }

  evict(): void {
    this.holders = new Map();
    this.#recent = undefined;
    this.grow(-this.bytes);
  }

  nextKey(after?: Key): Key | undefined {
    for (let key = after; ; ) {
      const saved = this.#nextSavedKey(key);
      const dirty = this.#nextDirtyKey(key);
      key = saved === undefined || (dirty !== undefined && KEY_ORDER.compare(dirty, saved) < 0) ? dirty : saved;
      if (key === undefined || this.holdsAnything(key)) return key;
    }
  }

  /** The holder is valid until the next call for any of the job's states, which may evict it. */
  protected holder(key: Key): H {
    this.#cache.admit();
    const recent = this.#recent;
    if (recent !== undefined && recent.key === key) return recent;
    let holder = this.holders.get(key);
    if (holder === undefined) {
      holder = this.create(key);
      this.holders.set(key, holder);
    }
    this.#recent = holder;
    return holder;
  }

  protected changed(holder: H): void {
    if (holder.dirty) return;
    holder.dirty = true;
    this.#dirty.push(holder);
  }

  protected grow(bytes: number): void {
    this.bytes += bytes;
    this.#cache.grow(bytes);
  }

  /** The key's bytes, in a buffer that the next call overwrites. */
  protected probe(key: Key): ByteWriter {
    this.#probe.length = 0;
    KEY_ORDER.write(this.#probe, key);
    return this.#probe;
  }

  /** Bytes that sort just after every entry of the key. */
  protected probePast(key: Key): ByteWriter {
    const probe = this.probe(key);
    while (probe.bytes[probe.length - 1] === 255) probe.length--;
    probe.bytes[probe.length - 1]++;
    return probe;
  }

  #nextSavedKey(after: Key | undefined): Key | undefined {
    const scan = this.records.tree.scan(after === undefined ? undefined : this.probePast(after));
    const entry = scan.next();
    return entry && KEY_ORDER.read(entry.key(0), 0);
  }

  #nextDirtyKey(after: Key | undefined): Key | undefined {
    const index = this.#index;
    for (; this.#indexed < this.#dirty.length; this.#indexed++) {
      const holder = this.#dirty[this.#indexed];
      index.insertAfter(index.floor(holder.key, KEY_ORDER.compare), holder);
    }
    const position = index.next(after === undefined ? NONE : index.floor(after, KEY_ORDER.compare));
    return position === NONE ? undefined : index.at(position).key;
  }
}

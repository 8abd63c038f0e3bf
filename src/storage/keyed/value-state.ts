import type { Value } from "../../core/values.ts";
import { ByteWriter } from "../encoding/bytes.ts";
import { KEY_ORDER } from "../encoding/orders.ts";
import { type Sizer, sizerOf } from "../encoding/values.ts";
import type { Key, ValueState } from "../state.ts";
import { EntryView } from "../tree/entry.ts";
import { Hash } from "../tree/filter.ts";
import { type Backing, CachedState } from "./cached-state.ts";
import { KeyWalker, type Walked } from "./key-walker.ts";
import { SLOT_CAPACITY, SlotTable } from "./slot-table.ts";

/** The slot has changed since it was flushed. */
const DIRTY = 1;
/** The tree has a value for the key, which clearing must then delete. */
const SAVED = 2;
/** The slot holds a position in `#large` in place of its value. */
const LARGE = 4;

/** A value that takes more heap than this stays an object, since decoding it for each row would cost too much. */
const LARGE_BYTES = 640;

/** A key's buckets, and its share of the batch that flushes it. */
const KEY_BYTES = 64;

interface Large<V> {
  value: V | undefined;
  stamp: number;
  bytes: number;
}

/** One value for each key. Small values are cached as the bytes that the tree will get. */
export class CachedValueState<V extends Value> extends CachedState implements ValueState<V>, Walked {
  readonly #sizeOf: Sizer;
  readonly #walker = new KeyWalker(this, this.records.tree);
  readonly #hash = new Hash();
  readonly #content = new ByteWriter();
  #table = new SlotTable();
  #large: Large<V>[] = [];
  #dirty: number[] = [];
  // The key that was asked for last, with its bytes, its slot and a view of that. A step mostly stays with one key.
  #key: Key | undefined;
  readonly #keyBytes = new ByteWriter();
  #slot = 0;
  readonly #entry = new EntryView();

  constructor(backing: Backing) {
    super(backing);
    this.#sizeOf = sizerOf(backing.records.layout.type);
  }

  get(key: Key): V | undefined {
    const value = this.#peek(key);
    if (this.renewOnRead && value !== undefined) this.set(key, value);
    return value;
  }

  set(key: Key, value: V): void {
    this.#moveTo(key);
    this.#hold(value, this.records.stamp());
    this.#changed();
  }

  clear(key: Key): void {
    this.#moveTo(key);
    if (this.#entry.deleted) return;
    this.#content.length = 0;
    this.#store(0);
    this.#changed();
  }

  nextKey(after?: Key): Key | undefined {
    return this.#walker.next(after);
  }

  holdsAnything(key: Key): boolean {
    return this.#peek(key) !== undefined;
  }

  dirtyKeys(from: number): Key[] {
    const entry = new EntryView();
    return this.#dirty.slice(from).map((slot) => {
      this.#table.show(slot, entry);
      return KEY_ORDER.read(entry.key(0), 0);
    });
  }

  flush(): void {
    if (this.#dirty.length === 0) return;
    const { batch } = this;
    const table = this.#table;
    const entry = new EntryView();
    // In the order of memory, which is much quicker than the order of use.
    for (const slot of Uint32Array.from(this.#dirty).sort()) {
      const flags = table.flags(slot);
      if (!(flags & DIRTY)) continue;
      table.show(slot, entry);
      table.setFlags(slot, (flags & LARGE) | (entry.deleted ? 0 : SAVED));
      if (entry.deleted && !(flags & SAVED)) continue;
      const out = batch.begin();
      out.copy(entry.bytes, entry.keyStart, entry.keyEnd);
      batch.endKey();
      if (flags & LARGE) {
        const { value, stamp } = this.#largeAt(entry);
        this.records.write(out, value, stamp);
      } else out.copy(entry.bytes, entry.keyEnd, entry.end);
    }
    this.#dirty = [];
    this.#walker.flushed();
    this.records.tree.add(batch, 0);
  }

  evict(): void {
    this.#table = new SlotTable();
    this.#large = [];
    this.#key = undefined;
    this.grow(-this.bytes);
  }

  #peek(key: Key): V | undefined {
    this.#moveTo(key);
    const entry = this.#entry;
    if (this.#table.flags(this.#slot) & LARGE) {
      const { value, stamp } = this.#largeAt(entry);
      return this.records.hasExpired(stamp) ? undefined : value;
    }
    return this.records.isLive(entry) ? (this.records.read(entry) as V) : undefined;
  }

  #moveTo(key: Key): void {
    this.cache.admit();
    if (key === this.#key) return;
    const bytes = this.#keyBytes;
    bytes.length = 0;
    KEY_ORDER.write(bytes, key);
    const hash = this.#hash.of(bytes.bytes, 0, bytes.length);
    this.#slot = this.#table.find(bytes, hash.low, this.#entry);
    if (this.#slot === 0) this.#load(hash);
    this.#key = key;
  }

  /** Gives the key a slot, even if the tree has no value for it. */
  #load(hash: Hash): void {
    const { records } = this;
    this.#key = undefined;
    const saved = records.tree.find(this.#keyBytes, hash);
    this.grow(KEY_BYTES);
    this.#content.length = 0;
    if (saved !== undefined && records.isLive(saved)) this.#hold(records.read(saved) as V, records.stampOf(saved));
    else this.#store(0);
    // An expired value counts, or a longer TTL would bring it back after the key had been cleared.
    if (saved !== undefined && !saved.deleted) this.#table.setFlags(this.#slot, this.#table.flags(this.#slot) | SAVED);
  }

  #hold(value: V, stamp: number): void {
    const content = this.#content;
    content.length = 0;
    const bytes = this.#sizeOf(value);
    const isLarge = this.#slot !== 0 && (this.#table.flags(this.#slot) & LARGE) !== 0;
    if (!isLarge && bytes <= LARGE_BYTES) {
      this.records.write(content, value, stamp);
      if (content.length <= SLOT_CAPACITY) {
        this.#store(0);
        return;
      }
    }
    if (!isLarge) {
      content.length = 0;
      content.varint(this.#large.push({ value, stamp, bytes: 0 }) - 1);
      this.#store(LARGE);
    }
    const large = this.#largeAt(this.#entry);
    this.grow(bytes - large.bytes);
    large.value = value;
    large.stamp = stamp;
    large.bytes = bytes;
  }

  /** Puts `#content` in the key's slot. `kind` is `LARGE` or 0. */
  #store(kind: number): void {
    const table = this.#table;
    const old = this.#slot;
    const flags = old === 0 ? 0 : table.flags(old);
    if (flags & LARGE) {
      const large = this.#largeAt(this.#entry);
      large.value = undefined;
      this.grow(KEY_BYTES - large.bytes);
    }
    const before = table.bytes;
    this.#slot = table.store(old, this.#keyBytes, this.#content, this.#entry);
    // A slot that has moved is not yet on the list of dirty ones.
    table.setFlags(this.#slot, (flags & (this.#slot === old ? SAVED | DIRTY : SAVED)) | kind);
    // Twice, for the copy that a flush makes.
    if (table.bytes !== before) this.grow(2 * (table.bytes - before));
  }

  #changed(): void {
    const flags = this.#table.flags(this.#slot);
    if (flags & DIRTY) return;
    this.#table.setFlags(this.#slot, flags | DIRTY);
    this.#dirty.push(this.#slot);
  }

  #largeAt(entry: EntryView): Large<V> {
    return this.#large[entry.key(entry.keyEnd - entry.keyStart).varint()];
  }
}

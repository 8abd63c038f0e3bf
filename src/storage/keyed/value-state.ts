import type { Value } from "../../core/values.ts";
import { type Sizer, sizerOf } from "../encoding/values.ts";
import type { Key, ValueState } from "../state.ts";
import type { EntryView } from "../tree/entry.ts";
import type { Backing } from "./cached-state.ts";
import { KeyWalker } from "./key-walker.ts";
import type { Records } from "./records.ts";
import { SlotCache } from "./slot-cache.ts";
import { SLOT_CAPACITY } from "./slot-table.ts";

/** A value that takes more heap than this stays an object, since decoding it for each row would cost too much. */
const LARGE_BYTES = 640;

/** What a place in `#large` takes once its value is gone. */
const VACANT_BYTES = 64;

interface Large<V> {
  value: V | undefined;
  stamp: number;
  bytes: number;
}

/** One value for each key. Small values are cached as the bytes that the tree will get. */
export class CachedValueState<V extends Value> implements ValueState<V> {
  readonly #records: Records;
  readonly #renewOnRead: boolean;
  readonly #sizeOf: Sizer;
  readonly #slots: SlotCache;
  readonly #walker: KeyWalker;
  /** The slot of such a value refers to it by its position. */
  #large: Large<V>[] = [];
  // The current key's value, once it has been read or set. It is encoded only when the key changes or is flushed,
  // so a count of all rows or of a hot key costs no more than a variable.
  #value: V | undefined;
  #stamp = 0;
  #isHeldBack = false;

  constructor(backing: Backing) {
    const { records } = backing;
    this.#records = records;
    this.#renewOnRead = backing.renewOnRead;
    this.#sizeOf = sizerOf(records.layout.type);
    this.#slots = new SlotCache(backing, {
      load: (saved) => this.#hold(records.read(saved) as V, records.stampOf(saved)),
      resolve: (reference, out) => {
        const { value, stamp } = this.#largeAt(reference);
        records.write(out, value, stamp);
      },
      settle: () => this.#settle(),
      flushed: () => this.#walker.flushed(),
      evicted: () => {
        this.#large = [];
      },
    });
    this.#walker = new KeyWalker(
      { dirtyKeys: (from) => this.#slots.dirtyKeys(from), holdsAnything: (key) => this.#peek(key) !== undefined },
      records.tree,
    );
  }

  get(key: Key): V | undefined {
    const value = this.#peek(key);
    if (this.#renewOnRead && value !== undefined) this.set(key, value);
    return value;
  }

  set(key: Key, value: V): void {
    this.#moveTo(key);
    this.#value = value;
    this.#stamp = this.#records.stamp();
    this.#isHeldBack = true;
  }

  clear(key: Key): void {
    const slots = this.#slots;
    this.#moveTo(key);
    this.#value = undefined;
    this.#isHeldBack = false;
    if (!slots.holdsAnything) return;
    if (slots.isReference) this.#fill(this.#largeAt(slots.entry), undefined, 0, VACANT_BYTES);
    slots.content.length = 0;
    slots.store(false);
    slots.changed();
  }

  nextKey(after?: Key): Key | undefined {
    this.#settle();
    return this.#walker.next(after);
  }

  #peek(key: Key): V | undefined {
    const slots = this.#slots;
    this.#moveTo(key);
    if (this.#value === undefined) {
      if (!slots.holdsAnything) return undefined;
      if (slots.isReference) ({ value: this.#value, stamp: this.#stamp } = this.#largeAt(slots.entry));
      else {
        this.#value = this.#records.read(slots.entry) as V;
        this.#stamp = this.#records.stampOf(slots.entry);
      }
    }
    return this.#records.hasExpired(this.#stamp) ? undefined : this.#value;
  }

  #moveTo(key: Key): void {
    if (this.#slots.isAt(key)) return;
    this.#settle();
    this.#value = undefined;
    this.#slots.seek(key);
  }

  #settle(): void {
    if (!this.#isHeldBack) return;
    this.#isHeldBack = false;
    this.#hold(this.#value as V, this.#stamp);
    this.#slots.changed();
  }

  #hold(value: V, stamp: number): void {
    const slots = this.#slots;
    const { content } = slots;
    const bytes = this.#sizeOf(value);
    if (!slots.isReference) {
      content.length = 0;
      if (bytes <= LARGE_BYTES) this.#records.write(content, value, stamp);
      if (bytes <= LARGE_BYTES && content.length <= SLOT_CAPACITY) {
        slots.store(false);
        return;
      }
      content.length = 0;
      content.varint(this.#large.push({ value, stamp, bytes: 0 }) - 1);
      slots.store(true);
    }
    this.#fill(this.#largeAt(slots.entry), value, stamp, VACANT_BYTES + bytes);
  }

  #fill(large: Large<V>, value: V | undefined, stamp: number, bytes: number): void {
    this.#slots.grow(bytes - large.bytes);
    large.value = value;
    large.stamp = stamp;
    large.bytes = bytes;
  }

  #largeAt(entry: EntryView): Large<V> {
    return this.#large[entry.key(entry.keyEnd - entry.keyStart).varint()];
  }
}

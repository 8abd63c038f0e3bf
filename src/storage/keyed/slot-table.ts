import { ByteWriter, compareBytes } from "../encoding/bytes.ts";
import type { EntryView } from "../tree/entry.ts";

/** The most bytes that a slot holds beside its key. */
export const SLOT_CAPACITY = 255;

// A slot is these three bytes, and then an entry as a tree has it, with room to grow.
const FLAGS = 0;
const LENGTH = 1;
const CAPACITY = 2;
const HEADER = 3;

/** Spare room, so that a counter can grow for a while before its slot has to move. */
const HEADROOM = 3;

const FIRST_BITS = 4;

/**
 * A hash table from bytes to a few bytes, outside the JavaScript heap. A slot is known by where it starts.
 *
 * A `Map` of objects spends its time waiting for memory: a hit follows about seven pointers, and the garbage
 * collector copies every value that is stored. A hit here touches two places, and a key takes a fifth of the room.
 */
export class SlotTable {
  readonly #slots = new ByteWriter();
  /** Pairs of a hash and its slot, open to linear probing. No slot starts at 0. */
  #buckets = new Int32Array(2 << FIRST_BITS);
  #shift = 32 - FIRST_BITS;
  #count = 0;
  /** The bucket at which the last `find` ended, and the hash that it looked for. */
  #bucket = 0;
  #hash = 0;

  constructor() {
    this.#slots.byte(0);
  }

  get bytes(): number {
    return this.#slots.length;
  }

  /** Returns the key's slot with `entry` showing it, or 0. */
  find(key: ByteWriter, hash: number, entry: EntryView): number {
    if (4 * this.#count >= this.#buckets.length) this.#double();
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    this.#hash = hash;
    for (let bucket = (hash >>> this.#shift) << 1; ; bucket = (bucket + 2) & mask) {
      this.#bucket = bucket;
      const slot = buckets[bucket + 1];
      if (slot === 0) return 0;
      if (buckets[bucket] !== hash) continue;
      this.show(slot, entry);
      if (compareBytes(entry.bytes, entry.keyStart, entry.keyEnd, key.bytes, 0, key.length) === 0) return slot;
    }
  }

  show(slot: number, entry: EntryView): void {
    const { bytes } = this.#slots;
    entry.show(bytes, slot + HEADER, 0);
    entry.end = entry.keyEnd + bytes[slot + LENGTH];
  }

  flags(slot: number): number {
    return this.#slots.bytes[slot + FLAGS];
  }

  setFlags(slot: number, flags: number): void {
    this.#slots.bytes[slot + FLAGS] = flags;
  }

  /**
   * Stores `content` under the key of the last `find`, whose `slot` (or 0) `entry` shows. Returns the slot that has
   * it now, and leaves `entry` showing that. A slot that is new has no flags, and neither has one that is left.
   */
  store(slot: number, key: ByteWriter, content: ByteWriter, entry: EntryView): number {
    const fits = slot !== 0 && content.length <= this.#slots.bytes[slot + CAPACITY];
    const target = fits ? slot : this.#allocate(slot, key, content.length, entry);
    const { bytes } = this.#slots;
    const source = content.bytes;
    for (let from = 0, to = entry.keyEnd; from < content.length; from++, to++) bytes[to] = source[from];
    bytes[target + LENGTH] = content.length;
    entry.end = entry.keyEnd + content.length;
    return target;
  }

  #allocate(old: number, key: ByteWriter, length: number, entry: EntryView): number {
    const slots = this.#slots;
    // Most slots are made for a key that is about to get its first value, and that fills it where it stands.
    const isLast = old !== 0 && entry.keyEnd + slots.bytes[old + CAPACITY] === slots.length;
    if (old === 0) this.#count++;
    else if (isLast) slots.length = old;
    else slots.bytes[old + FLAGS] = 0;
    const capacity = Math.min(SLOT_CAPACITY, length + HEADROOM + (old === 0 || isLast ? 0 : length >> 1));
    const slot = slots.length;
    slots.reserve(HEADER + 8 + key.length + capacity);
    if (!isLast) slots.bytes[slot + FLAGS] = 0;
    slots.bytes[slot + CAPACITY] = capacity;
    slots.length += HEADER;
    slots.varint(key.length);
    slots.copy(key.bytes, 0, key.length);
    slots.length += capacity;
    this.#buckets[this.#bucket] = this.#hash;
    this.#buckets[this.#bucket + 1] = slot;
    entry.show(slots.bytes, slot + HEADER, 0);
    return slot;
  }

  #double(): void {
    const old = this.#buckets;
    const buckets = new Int32Array(2 * old.length);
    const mask = buckets.length - 1;
    const shift = --this.#shift;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let bucket = (old[from] >>> shift) << 1;
      while (buckets[bucket + 1] !== 0) bucket = (bucket + 2) & mask;
      buckets[bucket] = old[from];
      buckets[bucket + 1] = old[from + 1];
    }
    this.#buckets = buckets;
  }
}

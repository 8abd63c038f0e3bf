import { ByteWriter, compareBytes } from "../encoding/bytes.ts";
import { EntryView, UNSTAMPED } from "./entry.ts";

/** A range this short is sorted by insertion. */
const FEW = 12;

/** Entries with different keys, gathered in any order and handed on in the order of their keys. */
export class Batch {
  /** Where the caller writes the key after `begin`, and the value after `beginValue`. */
  readonly out = new ByteWriter();
  count = 0;
  /** For each entry: where it starts, and where its key starts and ends. */
  #places = new Uint32Array(3 * 64);

  reset(): void {
    this.out.length = 0;
    this.count = 0;
  }

  begin(): void {
    if (3 * this.count + 6 > this.#places.length) {
      const larger = new Uint32Array(2 * this.#places.length);
      larger.set(this.#places);
      this.#places = larger;
    }
    this.#places[3 * this.count] = this.out.length;
    this.out.byte(0);
  }

  /** An entry that goes no further records a deletion. */
  endKey(): void {
    const { out } = this;
    const start = this.#places[3 * this.count];
    const length = out.length - start - 1;
    if (length < 128) out.bytes[start] = length;
    else {
      const key = Buffer.from(out.bytes.subarray(start + 1, out.length));
      out.length = start;
      out.varint(length);
      out.copy(key, 0, length);
    }
    this.#places[3 * this.count + 1] = out.length - length;
    this.#places[3 * this.count + 2] = out.length;
    this.count++;
  }

  beginValue(version: number, stamp: number): void {
    this.out.varint(2 * version + (stamp === UNSTAMPED ? 0 : 1));
    if (stamp !== UNSTAMPED) this.out.varint(stamp);
  }

  forEachSorted(visit: (entry: EntryView) => void): void {
    const places = this.#places;
    places[3 * this.count] = this.out.length;
    const entry = new EntryView();
    const order = sortedOrder(this.out.bytes, places, this.count);
    for (let i = 0; i < order.length; i++) {
      entry.show(this.out.bytes, places[order[i]], places[order[i] + 3]);
      visit(entry);
    }
  }
}

/** Indexes into `places`, by key. A radix sort, since a comparison sort costs several times as much for each key. */
function sortedOrder(bytes: Buffer, places: Uint32Array, count: number): Uint32Array {
  const order = new Uint32Array(count);
  for (let i = 0; i < count; i++) order[i] = 3 * i;
  const spare = new Uint32Array(count);
  const digits = new Uint16Array(count);
  const ends = new Uint32Array(257);
  const compare = (a: number, b: number, depth: number): number =>
    compareBytes(bytes, places[a + 1] + depth, places[a + 2], bytes, places[b + 1] + depth, places[b + 2]);

  // Ranges of `order` whose keys share their first `depth` bytes.
  const pending = [0, count, 0];
  while (pending.length > 0) {
    const [from, to, depth] = pending.splice(-3);
    let sorted = from + 1;
    while (sorted < to && compare(order[sorted - 1], order[sorted], depth) <= 0) sorted++;
    if (sorted >= to) continue;

    ends.fill(0);
    for (let i = from; i < to; i++) {
      const at = places[order[i] + 1] + depth;
      digits[i] = at < places[order[i] + 2] ? bytes[at] + 1 : 0;
      ends[digits[i]]++;
    }
    for (let digit = 0, start = from; digit < ends.length; digit++) {
      const size = ends[digit];
      ends[digit] = start;
      start += size;
    }
    for (let i = from; i < to; i++) spare[ends[digits[i]]++] = order[i];

    for (let digit = 0, start = from; start < to; start = ends[digit++]) {
      const end = ends[digit];
      if (end - start > FEW) {
        order.set(spare.subarray(start, end), start);
        pending.push(start, end, depth + 1);
        continue;
      }
      for (let i = start; i < end; i++) {
        let hole = i;
        for (; hole > start && compare(order[hole - 1], spare[i], depth + 1) > 0; hole--) order[hole] = order[hole - 1];
        order[hole] = spare[i];
      }
    }
  }
  return order;
}

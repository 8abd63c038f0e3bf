import type { Value } from "../../core/values.ts";
import { ByteWriter } from "../encoding/bytes.ts";
import { KEY_ORDER, type Order } from "../encoding/orders.ts";
import { heapSize } from "../encoding/values.ts";
import type { Key } from "../state.ts";
import type { Batch } from "../tree/batch.ts";
import { EntryView } from "../tree/entry.ts";
import type { Records } from "./records.ts";

/** A key's place in the map, and an entry's share of the lists here and of the batch that flushes it. */
const KEY_BYTES = 56;
const ENTRY_BYTES = 40;

const FIRST = -1;
const TAKEN = -2;

/**
 * New entries of a sorted state that nobody has asked for yet, as the bytes that the tree will get.
 * A join keeps every row and reads few of them again, and as objects they cost it half of its time.
 */
export class AppendLog<K> {
  /** Roughly how much memory it takes. */
  bytes = 0;
  readonly #records: Records;
  readonly #order: Order<K>;
  readonly #out = new ByteWriter();
  readonly #key = new ByteWriter();
  readonly #entry = new EntryView();
  /** The number of each key's last entry. */
  readonly #last = new Map<Key, number>();
  /** By number: where an entry starts, and the number of the one before it under its key. */
  readonly #starts: number[] = [0];
  readonly #previous: number[] = [];

  constructor(records: Records, order: Order<K>) {
    this.#records = records;
    this.#order = order;
  }

  keys(): Iterable<Key> {
    return this.#last.keys();
  }

  /** Returns how much `bytes` has grown. */
  add(key: Key, entryKey: K, value: Value): number {
    const out = this.#out;
    const whole = this.#key;
    const start = out.length;
    whole.length = 0;
    KEY_ORDER.write(whole, key);
    this.#order.write(whole, entryKey);
    out.varint(whole.length);
    out.copy(whole.bytes, 0, whole.length);
    this.#records.write(out, value, this.#records.stamp());
    const previous = this.#last.get(key) ?? FIRST;
    this.#last.set(key, this.#previous.push(previous) - 1);
    this.#starts.push(out.length);
    // Twice, for the copy that a flush makes.
    const grown = ENTRY_BYTES + 2 * (out.length - start) + (previous === FIRST ? KEY_BYTES + heapSize(key) : 0);
    this.bytes += grown;
    return grown;
  }

  /** Removes the key's entries, and hands them over in the order they came. */
  take(key: Key, visit: (entryKey: K, value: Value, stamp: number) => void): void {
    const numbers: number[] = [];
    for (let number = this.#last.get(key) ?? FIRST; number !== FIRST; number = this.#previous[number]) {
      numbers.push(number);
    }
    this.#last.delete(key);
    for (const number of numbers.reverse()) {
      this.#previous[number] = TAKEN;
      const entry = this.#show(number);
      const input = entry.key(0);
      KEY_ORDER.read(input, 0);
      visit(this.#order.read(input, 0), this.#records.read(entry), this.#records.stampOf(entry));
    }
  }

  has(key: Key): boolean {
    return this.#last.size > 0 && this.#last.has(key);
  }

  hasMoreThan(key: Key, count: number): boolean {
    if (this.#previous.length <= count) return false;
    let number = this.#last.get(key) ?? FIRST;
    for (let passed = 0; passed < count && number !== FIRST; passed++) number = this.#previous[number];
    return number !== FIRST;
  }

  /** Adds all entries to the batch, and returns how many keys they have. */
  copyTo(batch: Batch): number {
    this.#previous.forEach((previous, number) => {
      if (previous !== TAKEN) batch.add(this.#show(number));
    });
    return this.#last.size;
  }

  #show(number: number): EntryView {
    this.#entry.show(this.#out.bytes, this.#starts[number], this.#starts[number + 1]);
    return this.#entry;
  }
}

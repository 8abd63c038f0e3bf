import type { Value } from "../../core/values.ts";
import { KEY_ORDER } from "../encoding/orders.ts";
import { heapSize, type Sizer, sizerOf } from "../encoding/values.ts";
import type { Key, ValueState } from "../state.ts";
import type { Batch } from "../tree/batch.ts";
import { UNSTAMPED } from "../tree/entry.ts";
import { type Backing, CachedState, type Holder } from "./cached-state.ts";

interface Slot<V> extends Holder {
  value: V | undefined;
  stamp: number;
  /** Whether the tree has a value for the key, which clearing must then delete. */
  saved: boolean;
  valueBytes: number;
}

/** A slot and its places in the map and the dirty list. */
const SLOT_BYTES = 128;

export class CachedValueState<V extends Value> extends CachedState<Slot<V>> implements ValueState<V> {
  readonly #sizeOf: Sizer;

  constructor(backing: Backing) {
    super(backing);
    this.#sizeOf = sizerOf(backing.records.layout.type);
  }

  get(key: Key): V | undefined {
    const slot = this.holder(key);
    if (slot.stamp === UNSTAMPED || slot.value === undefined) return slot.value;
    if (this.records.hasExpired(slot.stamp)) return undefined;
    if (this.renewOnRead) this.#put(slot, slot.value);
    return slot.value;
  }

  set(key: Key, value: V): void {
    this.#put(this.holder(key), value);
  }

  clear(key: Key): void {
    const slot = this.holder(key);
    if (slot.value !== undefined) this.#put(slot, undefined);
  }

  protected create(key: Key): Slot<V> {
    const { records } = this;
    const slot: Slot<V> = { key, dirty: false, value: undefined, stamp: UNSTAMPED, saved: false, valueBytes: 0 };
    const entry = records.tree.isEmpty ? undefined : records.tree.find(this.probe(key));
    if (entry !== undefined && records.isLive(entry)) {
      slot.value = records.read(entry) as V;
      slot.stamp = records.stampOf(entry);
      slot.saved = true;
      slot.valueBytes = this.#sizeOf(slot.value);
    }
    this.grow(SLOT_BYTES + heapSize(key) + slot.valueBytes);
    return slot;
  }

  protected write(slot: Slot<V>, batch: Batch): boolean {
    if (slot.value !== undefined || slot.saved) {
      batch.begin();
      KEY_ORDER.write(batch.out, slot.key);
      this.records.write(batch, slot.value, slot.stamp);
    }
    slot.saved = slot.value !== undefined;
    if (!slot.saved) this.grow(-SLOT_BYTES - heapSize(slot.key));
    return slot.saved;
  }

  protected holdsAnything(key: Key): boolean {
    const { value, stamp } = this.holder(key);
    return value !== undefined && !this.records.hasExpired(stamp);
  }

  #put(slot: Slot<V>, value: V | undefined): void {
    const bytes = value === undefined ? 0 : this.#sizeOf(value);
    if (bytes !== slot.valueBytes) this.grow(bytes - slot.valueBytes);
    slot.valueBytes = bytes;
    slot.value = value;
    slot.stamp = this.records.stamp();
    this.changed(slot);
  }
}

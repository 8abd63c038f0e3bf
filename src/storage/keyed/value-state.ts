import type { Value } from "../../core/values.ts";
import type { Key, ValueState } from "../state.ts";
import type { Backing } from "./cached-state.ts";
import { KeyWalker } from "./key-walker.ts";
import { CachedValues } from "./values.ts";

/** One value for each partition key. */
export class CachedValueState<V extends Value> extends CachedValues<Key, V> implements ValueState<V> {
  readonly #walker: KeyWalker;

  constructor(backing: Backing) {
    super(backing, () => this.#walker.flushed());
    this.#walker = new KeyWalker(
      { dirtyKeys: (from) => this.slots.dirtyKeys(from), holdsAnything: (key) => this.peek(key) !== undefined },
      backing.records.tree,
    );
  }

  nextKey(after?: Key): Key | undefined {
    this.settle();
    return this.#walker.next(after);
  }
}

import type { Records } from "./records.ts";

/** A state whose recent entries are in memory. */
export interface Cached {
  /** Roughly how much memory they take. */
  readonly bytes: number;
  readonly records: Records;
  /** Writes what has changed to the state's tree. */
  flush(): void;
  /** Forgets the entries, all of which have been flushed. */
  evict(): void;
}

/** How far one step may overfill the cache, as a share of it and at the least, before it spills. */
const SLACK_SHARE = 0.25;
const SLACK_BYTES = 64 * 1024;

/** Keeps every position in a table or a batch below 2^31. */
const LARGEST = 1.5 * 2 ** 30;

/**
 * The memory that all the states of a job share.
 *
 * When it is full, the largest states are flushed and emptied whole. Next to evicting the least recently used entry,
 * that costs a hot key one more read for each time the cache fills, and costs a hit no bookkeeping at all.
 */
export class Cache {
  /** Lets states write to their trees between checkpoints. */
  readonly transact: (write: () => void) => void;
  readonly #limit: number;
  readonly #hardLimit: number;
  readonly #states: Cached[] = [];
  #bytes = 0;

  constructor(limit: number, transact: (write: () => void) => void) {
    this.#limit = Math.min(limit, LARGEST);
    this.#hardLimit = this.#limit + Math.max(SLACK_BYTES, this.#limit * SLACK_SHARE);
    this.transact = transact;
  }

  get full(): boolean {
    return this.#bytes > this.#limit;
  }

  add(state: Cached): void {
    this.#states.push(state);
  }

  bytesOf(records: Records): number {
    return this.#states.reduce((sum, state) => sum + (state.records === records ? state.bytes : 0), 0);
  }

  grow(bytes: number): void {
    this.#bytes += bytes;
  }

  /** Called before a state is used, so that a single step that touches millions of entries stays within bounds. */
  admit(): void {
    if (this.#bytes > this.#hardLimit) this.spill();
  }

  spill(): void {
    this.transact(() => this.makeRoom());
  }

  flush(): void {
    for (const state of this.#states) state.flush();
  }

  makeRoom(): void {
    if (!this.full) return;
    for (const state of this.#states.toSorted((a, b) => b.bytes - a.bytes)) {
      if (this.#bytes <= this.#limit / 2) return;
      state.flush();
      state.evict();
    }
  }
}

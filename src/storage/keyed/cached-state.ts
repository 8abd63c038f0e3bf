import type { Key } from "../state.ts";
import type { Batch } from "../tree/batch.ts";
import type { Cache, Cached } from "./cache.ts";
import type { KeyProbe } from "./key-probe.ts";
import type { Records } from "./records.ts";

/** What a job lends to each of its states. */
export interface Backing<K = Key> {
  readonly records: Records;
  readonly cache: Cache;
  readonly batch: Batch;
  readonly probe: KeyProbe<K>;
  readonly renewOnRead: boolean;
}

/** A write-behind cache over one state's records, which pays for its memory from the job's share. */
export abstract class CachedState implements Cached {
  bytes = 0;
  readonly records: Records;
  protected readonly cache: Cache;
  protected readonly batch: Batch;

  constructor({ records, cache, batch }: Omit<Backing, "probe">) {
    this.records = records;
    this.cache = cache;
    this.batch = batch;
    cache.add(this);
  }

  abstract flush(): void;
  abstract evict(): void;

  empty(): void {
    this.cache.transact(() => this.flush());
    this.evict();
  }

  grow(bytes: number): void {
    this.bytes += bytes;
    this.cache.grow(bytes);
  }
}

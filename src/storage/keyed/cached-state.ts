import type { Batch } from "../tree/batch.ts";
import type { Cache, Cached } from "./cache.ts";
import type { Records } from "./records.ts";

/** What a job lends to each of its states. */
export interface Backing {
  readonly records: Records;
  readonly cache: Cache;
  readonly batch: Batch;
  readonly renewOnRead: boolean;
}

/** A write-behind cache over one state's records, which pays for its memory from the job's share. */
export abstract class CachedState implements Cached {
  bytes = 0;
  readonly records: Records;
  protected readonly cache: Cache;
  protected readonly batch: Batch;
  protected readonly renewOnRead: boolean;

  constructor({ records, cache, batch, renewOnRead }: Backing) {
    this.records = records;
    this.cache = cache;
    this.batch = batch;
    this.renewOnRead = renewOnRead && records.layout.ttl !== 0;
    cache.add(this);
  }

  abstract flush(): void;
  abstract evict(): void;

  protected grow(bytes: number): void {
    this.bytes += bytes;
    this.cache.grow(bytes);
  }
}

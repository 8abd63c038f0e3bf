import type { Notify } from "../core/errors.ts";
import type { Json } from "../core/values.ts";
import type { OperatorState } from "./state.ts";

export interface JobOptions {
  /** Set for a durable job. */
  readonly name?: string;
  /** Start from nothing. What was saved is discarded by `verify`. */
  readonly fresh?: boolean;
  /** The explicit uids, each of which belongs to one saved job. */
  readonly uids?: readonly string[];
  /** Roughly how much state stays in memory. */
  readonly cacheBytes: number;
}

/** All the state of one running job: in the session's database if it is durable, else in a temporary file. */
export interface JobStore {
  /** What the last checkpoint was given; undefined for a new job. */
  readonly saved: Json | undefined;
  /**
   * The state of one operator. `id` is its uid, or else a name that stays the same from run to run, with a `label`
   * for messages. Declaring state that the saved state cannot be migrated to throws a `JobError`.
   */
  operator(id: string, label?: string): OperatorState;
  /**
   * Called once every operator has declared its state. Refuses, with a `JobError` and without writing, saved state
   * or fields that were not declared, unless they may be dropped. Gives notice of what is new or dropped.
   */
  verify(options: { readonly allowDroppedState: boolean; readonly notify?: Notify }): void;
  /** Roughly how many bytes the state and timers of that operator take, in the cache and in the file. */
  stateBytes(id: string): number;
  /** True when the cache is so full that a checkpoint should follow this step. */
  readonly full: boolean;
  /**
   * Commits all changed state and timers, the job's `progress`, and whatever `alsoWrite` writes to the session's
   * database, in one synced transaction. A job that is not durable saves nothing of its own, and only makes room
   * in its cache, if it needs to.
   */
  checkpoint(progress: Json, alsoWrite: () => void): Promise<void>;
  /** Frees the job's lock, and forgets everything since the last checkpoint. */
  close(): Promise<void>;
}

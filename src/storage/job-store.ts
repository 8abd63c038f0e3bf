import type { Json } from "../core/values.ts";
import type { OperatorState } from "./state.ts";

/** All the state of one running job: in the session's database if it is durable, else in a temporary file. */
export interface JobStore {
  /** What the last checkpoint was given; undefined for a new job. */
  readonly saved: Json | undefined;
  /** The state of one operator. `id` is its uid, or else a name that stays the same from run to run. */
  operator(id: string): OperatorState;
  /**
   * Called once every operator has declared its state. Refuses, with a `JobError` and without writing, saved state
   * that does not fit what was declared. State that was not declared is refused too, unless it may be dropped.
   */
  verify(options: { readonly allowDroppedState: boolean }): void;
  /** True when so much of the cache is dirty that a checkpoint should follow this step. A plain field. */
  readonly full: boolean;
  /**
   * Commits all changed state and timers, the job's `progress`, and whatever `alsoWrite` writes to the session's
   * database, in one synced transaction. A job that is not durable only makes room in its cache, if it needs to.
   */
  checkpoint(progress: Json, alsoWrite: () => void): Promise<void>;
  /** Frees the job's lock, and forgets everything since the last checkpoint. */
  close(): Promise<void>;
}

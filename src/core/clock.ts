import { setTimeout } from "node:timers/promises";

/** The wall clock. Everything that depends on it takes one, so that tests never sleep. */
export interface Clock {
  /** Epoch milliseconds. */
  now(): number;
  /** Resolves once `now()` has reached `time`, or as soon as `signal` aborts. */
  sleepUntil(time: number, signal: AbortSignal): Promise<void>;
}

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: Date.now,
  async sleepUntil(time, signal) {
    while (!signal.aborted && Date.now() < time) {
      await setTimeout(Math.min(time - Date.now(), LONGEST_TIMEOUT), undefined, { signal }).catch(() => {});
    }
  },
};

/** A clock that stands still until it is moved. */
export class ManualClock implements Clock {
  #now: number;
  readonly #sleepers = new Set<() => void>();

  constructor(now = 0) {
    this.#now = now;
  }

  now(): number {
    return this.#now;
  }

  advance(milliseconds: number): void {
    this.#now += milliseconds;
    for (const check of this.#sleepers) check();
  }

  sleepUntil(time: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (this.#now < time && !signal.aborted) return;
        this.#sleepers.delete(check);
        signal.removeEventListener("abort", check);
        resolve();
      };
      this.#sleepers.add(check);
      signal.addEventListener("abort", check);
      check();
    });
  }
}

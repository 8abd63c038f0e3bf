import type { Key, Timer, TimerQueue } from "../state.ts";
import type { Registrations, TimerId } from "./registrations.ts";
import type { Turn } from "./turn-heap.ts";
import type { TurnQueue } from "./turn-queue.ts";

/** The places in `counters`. */
const SERIAL = 0;
export const TIMER_COUNT = 1;

/**
 * Timers as each key's registrations, and one queue of turns.
 *
 * (1) Every timer has one registration and one turn in the queue.
 * (2) That turn is never later than the timer's own. Moving a timer later, as a session does for each row,
 *     leaves the queue alone; the timer is put in its right place if it reaches the front.
 * (3) Timers fire by time, then by serial number, whatever has been cached, flushed or restored.
 * (4) No timer is due before `#bound`.
 */
export class LazyTimerQueue implements TimerQueue {
  readonly #registrations: Registrations;
  readonly #queue: TurnQueue;
  /** Saved by every checkpoint. */
  readonly #counters: number[];
  #bound = -Infinity;
  /** Whether a timer is known to be due at `#bound`. */
  #boundIsExact = false;

  constructor(registrations: Registrations, queue: TurnQueue, counters: number[]) {
    this.#registrations = registrations;
    this.#queue = queue;
    this.#counters = counters;
    counters[SERIAL] ??= 0;
    counters[TIMER_COUNT] ??= 0;
  }

  get size(): number {
    return this.#counters[TIMER_COUNT];
  }

  register(key: Key, time: number, name?: string): void {
    const id = name ?? time;
    const old = this.#registrations.get(key, id);
    if (old !== undefined && old[0] === time) return;
    const serial = this.#counters[SERIAL]++;
    if (old === undefined) {
      this.#counters[TIMER_COUNT]++;
      this.#registrations.add(key, id, [time, serial, time, serial]);
      this.#queue.add(time, serial, key, name ?? null);
    } else if (time > old[2]) {
      this.#registrations.update(key, id, [time, serial, old[2], old[3]]);
    } else {
      this.#registrations.update(key, id, [time, serial, time, serial]);
      this.#queue.cancel(old[2], old[3]);
      this.#queue.add(time, serial, key, name ?? null);
    }
    if (time <= this.#bound) {
      this.#bound = time;
      this.#boundIsExact = true;
    } else if (old !== undefined && old[0] === this.#bound) this.#boundIsExact = false;
  }

  cancel(key: Key, nameOrTime: TimerId): void {
    const registration = this.#registrations.get(key, nameOrTime);
    if (registration === undefined) return;
    this.#queue.cancel(registration[2], registration[3]);
    this.#unregister(key, nameOrTime);
  }

  cancelAll(key: Key): void {
    if (this.size === 0) return;
    for (let id = this.#registrations.any(key); id !== undefined; id = this.#registrations.any(key))
      this.cancel(key, id);
  }

  takeDue(time: number): Timer | undefined {
    if (time < this.#bound) return undefined;
    const front = this.#settleFront(time);
    if (front === undefined) return undefined;
    this.#queue.removeFirst();
    this.#unregister(front.key, front.name ?? front.time);
    return { key: front.key, time: front.time, name: front.name };
  }

  earliest(): number | undefined {
    if (this.size === 0) return undefined;
    if (!this.#boundIsExact) this.#settleFront(Infinity);
    return this.#bound;
  }

  /** The first timer, if it is due by `limit`. Those that stand before it but have been moved are queued anew. */
  #settleFront(limit: number): Turn | undefined {
    for (;;) {
      const front = this.#queue.first();
      this.#bound = front === undefined ? Infinity : front.time;
      this.#boundIsExact = false;
      if (front === undefined || front.time > limit) return undefined;
      const { key, name } = front;
      // Only a named timer can have been moved.
      const registration = name === null ? undefined : this.#registrations.get(key, name);
      if (name === null || registration === undefined || registration[1] === front.serial) {
        this.#boundIsExact = true;
        return front;
      }
      const [time, serial] = registration;
      this.#queue.removeFirst();
      this.#queue.add(time, serial, key, name);
      this.#registrations.update(key, name, [time, serial, time, serial]);
    }
  }

  #unregister(key: Key, id: TimerId): void {
    this.#registrations.remove(key, id);
    this.#counters[TIMER_COUNT]--;
    this.#boundIsExact = false;
  }
}

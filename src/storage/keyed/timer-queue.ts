import type { Key, SortedState, Timer, TimerQueue } from "../state.ts";

/** A time, and the serial number of a registration, which breaks ties. */
export type Turn = [time: number, serial: number];

/** When a timer fires, and the turn under which it stands in the queue. */
export type Registration = [time: number, serial: number, queuedTime: number, queuedSerial: number];

/** A timer's key, and its name, or its time if it has no name. */
export type Identity = [key: Key, nameOrTime: string | number];

/** The places in `counters`. */
const SERIAL = 0;
export const TIMER_COUNT = 1;

/** The queue is the sorted map of this one key. */
const QUEUE = 0;

/**
 * Timers as two sorted states: each key's registrations, and one queue by time.
 *
 * (1) Every timer has one registration and one place in the queue.
 * (2) That place is never later than the timer's own turn. Moving a timer later, as a session does for each row,
 *     leaves the queue alone; the timer is put in its right place if it reaches the front.
 * (3) Timers fire by time, then by serial number, whatever has been cached, flushed or restored.
 * (4) No timer is due before `#bound`.
 */
export class SortedTimerQueue implements TimerQueue {
  readonly #registrations: SortedState<Key, Registration>;
  readonly #queue: SortedState<Turn, Identity>;
  /** Saved by every checkpoint. */
  readonly #counters: number[];
  #bound = -Infinity;
  /** Whether a timer is known to be due at `#bound`. */
  #boundIsExact = false;

  constructor(registrations: SortedState<Key, Registration>, queue: SortedState<Turn, Identity>, counters: number[]) {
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
    let registration = this.#registrations.get(key, id);
    if (registration !== undefined && registration[0] === time) return;
    const serial = this.#counters[SERIAL]++;
    if (registration !== undefined && time > registration[2]) {
      if (registration[0] === this.#bound) this.#boundIsExact = false;
      registration[0] = time;
      registration[1] = serial;
    } else {
      if (registration === undefined) this.#counters[TIMER_COUNT]++;
      else this.#queue.delete(QUEUE, [registration[2], registration[3]]);
      registration = [time, serial, time, serial];
      this.#queue.set(QUEUE, [time, serial], [key, id]);
    }
    this.#registrations.set(key, id, registration);
    if (time <= this.#bound) {
      this.#bound = time;
      this.#boundIsExact = true;
    }
  }

  cancel(key: Key, nameOrTime: string | number): void {
    const registration = this.#registrations.get(key, nameOrTime);
    if (registration !== undefined) this.#remove(key, nameOrTime, [registration[2], registration[3]]);
  }

  cancelAll(key: Key): void {
    if (this.size === 0) return;
    for (const { key: id, value } of this.#registrations.entries(key)) this.#remove(key, id, [value[2], value[3]]);
  }

  takeDue(time: number): Timer | undefined {
    if (time < this.#bound) return undefined;
    const front = this.#settleFront(time);
    if (front === undefined) return undefined;
    const [key, id] = front.value;
    this.#remove(key, id, front.key);
    return { key, time: Number(front.key[0]), name: typeof id === "string" ? id : null };
  }

  earliest(): number | undefined {
    if (this.size === 0) return undefined;
    if (!this.#boundIsExact) this.#settleFront(Infinity);
    return this.#bound;
  }

  /** The first timer, if it is due by `limit`. Those that stand before it but have been moved are queued anew. */
  #settleFront(limit: number): { readonly key: Turn; readonly value: Identity } | undefined {
    for (;;) {
      const front = this.#queue.first(QUEUE);
      this.#bound = front === undefined ? Infinity : Number(front.key[0]);
      this.#boundIsExact = false;
      if (front === undefined || this.#bound > limit) return undefined;
      const [key, id] = front.value;
      // Only a named timer can have been moved.
      const registration = typeof id === "string" ? this.#registrations.get(key, id) : undefined;
      if (registration === undefined || registration[1] === front.key[1]) {
        this.#boundIsExact = true;
        return front;
      }
      this.#queue.delete(QUEUE, front.key);
      this.#queue.set(QUEUE, [registration[0], registration[1]], front.value);
      registration[2] = registration[0];
      registration[3] = registration[1];
      this.#registrations.set(key, id, registration);
    }
  }

  #remove(key: Key, id: string | number, queued: Turn): void {
    this.#queue.delete(QUEUE, queued);
    this.#registrations.delete(key, id);
    this.#counters[TIMER_COUNT]--;
    this.#boundIsExact = false;
  }
}

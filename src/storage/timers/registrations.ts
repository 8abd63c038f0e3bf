import type { Key, SortedState, ValueState } from "../state.ts";

/** A timer's name, or its time if it has none. */
export type TimerId = string | number;

/**
 * When a timer fires, and the turn under which it stands in the queue. A turn is a time and the serial number
 * of a registration, which breaks ties.
 */
export type Registration = [time: number, serial: number, queuedTime: number, queuedSerial: number];

/** How many of a key's timers are in the overflow, and then an id and a registration for each of the others. */
type Group = (TimerId | number)[];

const STRIDE = 5;
const GROUP_LENGTH = 1 + 4 * STRIDE;

const registrationAt = (group: Group, at: number): Registration =>
  [group[at + 1], group[at + 2], group[at + 3], group[at + 4]] as Registration;

export function* timersOfGroup(group: Group): Generator<[TimerId, Registration]> {
  for (let at = 1; at < group.length; at += STRIDE) yield [group[at], registrationAt(group, at)];
}

function positionIn(group: Group, id: TimerId): number {
  for (let at = 1; at < group.length; at += STRIDE) if (group[at] === id) return at;
  return -1;
}

/** Each key's timers. The first few share one value, which is quick to reach, and any number more go in a map. */
export class Registrations {
  readonly #groups: ValueState<Group>;
  readonly #overflow: SortedState<TimerId, Registration>;
  #key: Key | undefined;
  #group: Group = [0];

  constructor(groups: ValueState<Group>, overflow: SortedState<TimerId, Registration>) {
    this.#groups = groups;
    this.#overflow = overflow;
  }

  get(key: Key, id: TimerId): Registration | undefined {
    const group = this.#groupOf(key);
    const at = positionIn(group, id);
    if (at >= 0) return registrationAt(group, at);
    return group[0] === 0 ? undefined : this.#overflow.get(key, id);
  }

  /** For a timer that the key does not have. */
  add(key: Key, id: TimerId, registration: Registration): void {
    const group = this.#groupOf(key);
    if (group.length < GROUP_LENGTH) group.push(id, ...registration);
    else {
      group[0] = Number(group[0]) + 1;
      this.#overflow.set(key, id, registration);
    }
    this.#groups.set(key, group);
  }

  /** For a timer that the key has. */
  update(key: Key, id: TimerId, registration: Registration): void {
    const group = this.#groupOf(key);
    const at = positionIn(group, id);
    if (at < 0) this.#overflow.set(key, id, registration);
    else {
      for (let i = 0; i < registration.length; i++) group[at + 1 + i] = registration[i];
      this.#groups.set(key, group);
    }
  }

  /** For a timer that the key has. */
  remove(key: Key, id: TimerId): void {
    const group = this.#groupOf(key);
    const at = positionIn(group, id);
    if (at >= 0) group.splice(at, STRIDE);
    else {
      group[0] = Number(group[0]) - 1;
      this.#overflow.delete(key, id);
    }
    if (group.length === 1 && group[0] === 0) this.#groups.clear(key);
    else this.#groups.set(key, group);
  }

  /** One of the key's timers, if it has any. */
  any(key: Key): TimerId | undefined {
    const group = this.#groupOf(key);
    if (group.length > 1) return group[1];
    return group[0] === 0 ? undefined : this.#overflow.first(key)?.key;
  }

  #groupOf(key: Key): Group {
    if (key !== this.#key) {
      this.#group = this.#groups.get(key) ?? [0];
      this.#key = key;
    }
    return this.#group;
  }
}

import { ByteWriter } from "../encoding/bytes.ts";
import { KEY_ORDER } from "../encoding/orders.ts";
import { readInteger, writeInteger } from "../encoding/scalars.ts";
import { CachedState } from "../keyed/cached-state.ts";
import type { Key } from "../state.ts";
import { UNSTAMPED } from "../tree/entry.ts";
import { type Turn, TurnPiles } from "./turn-piles.ts";

/** Each with its share of the batch that flushes it, and a turn with the room that it has left in other piles. */
const TURN_BYTES = 176;
const REMOVAL_BYTES = 96;

const turnBytes = (key: Key, name: string | null): number =>
  TURN_BYTES + (typeof key === "string" ? key.length : 0) + (name === null ? 0 : name.length);

/** How many turns are read from the tree at a time. */
const READ_AHEAD = 1024;

/** Every key of a tree starts with a `Key`, and all turns have this one. */
const QUEUE = 0;

type Place = Pick<Turn, "time" | "serial">;

const isBefore = (a: Place, b: Place): boolean => a.time < b.time || (a.time === b.time && a.serial < b.serial);

const START: Place = { time: -Infinity, serial: 0 };
const END: Place = { time: Infinity, serial: Infinity };

/**
 * Turns by time, then by serial number: piles in front of a tree.
 *
 * (1) The piles have every turn that is not saved, and of the saved ones those before `#unread`.
 * (2) `#unread` moves back only to a turn that is still queued, so removed turns are never read again.
 * (3) A cancelled turn stays where it is, and is passed over, until the next flush.
 */
export class TurnQueue extends CachedState {
  #piles = new TurnPiles();
  #unread = this.records.tree.isEmpty ? END : START;
  /** The times of cancelled turns, by serial number. */
  readonly #cancelled = new Map<number, number>();
  /** The time and serial number of each saved turn that has left the piles. */
  #removed: number[] = [];
  #dirty = false;
  /** What `first` last returned, while that is known to stand. */
  #front: Turn | undefined;

  /** `serial` is higher than any before. */
  add(time: number, serial: number, key: Key, name: string | null): void {
    this.cache.admit();
    this.#push(time, serial, key, name, false);
    if (this.#front !== undefined && time < this.#front.time) this.#front = undefined;
    this.#dirty = true;
  }

  cancel(time: number, serial: number): void {
    this.cache.admit();
    this.#cancelled.set(serial, time);
    this.#front = undefined;
    this.grow(REMOVAL_BYTES);
    this.#dirty = true;
  }

  first(): Turn | undefined {
    while (this.#front === undefined) {
      const turn = this.#piles.first();
      if (this.#unread !== END && (turn === undefined || !isBefore(turn, this.#unread))) this.#readAhead();
      else if (turn === undefined) break;
      else if (this.#cancelled.size > 0 && this.#cancelled.delete(turn.serial)) {
        this.grow(-REMOVAL_BYTES);
        this.#pop(turn);
      } else this.#front = turn;
    }
    return this.#front;
  }

  removeFirst(): void {
    // Asked again, since the piles may have been evicted after the caller asked.
    const turn = this.first();
    if (turn !== undefined) this.#pop(turn);
  }

  postponeFirst(time: number, serial: number): void {
    const turn = this.first();
    if (turn === undefined) return;
    this.#piles.postponeFirst(time, serial);
    this.#left(turn);
  }

  flush(): void {
    if (!this.#dirty) return;
    const old = this.#piles;
    // Where most saved turns have gone, writing the rest anew is less work than deleting those and merging.
    const startsAfresh = this.#unread === END && this.#removed.length / 2 + this.#cancelled.size > old.size / 2;
    this.#front = undefined;
    this.#piles = new TurnPiles();
    this.grow(-this.bytes);
    old.forEach((turn) => {
      const { time, serial, key, name, saved } = turn;
      if (this.#cancelled.has(serial)) {
        if (!saved) this.#cancelled.delete(serial);
        return;
      }
      if (!saved || startsAfresh) this.#write(time, serial, [key, name]);
      if (isBefore(turn, this.#unread)) this.#push(time, serial, key, name, true);
    });
    if (startsAfresh) this.records.tree.clear();
    else this.#writeDeletions();
    this.#removed = [];
    this.#cancelled.clear();
    this.#dirty = false;
    this.records.tree.add(this.batch, 1);
  }

  evict(): void {
    this.#unread = this.#piles.first() ?? this.#unread;
    this.#front = undefined;
    this.#piles = new TurnPiles();
    this.grow(-this.bytes);
  }

  #writeDeletions(): void {
    const removed = this.#removed;
    for (let at = 0; at < removed.length; at += 2) this.#write(removed[at], removed[at + 1], undefined);
    for (const [serial, time] of this.#cancelled) this.#write(time, serial, undefined);
  }

  #push(time: number, serial: number, key: Key, name: string | null, saved: boolean): void {
    this.#piles.push(time, serial, key, name, saved);
    this.grow(turnBytes(key, name));
  }

  #pop(turn: Turn): void {
    this.#piles.removeFirst();
    this.grow(-turnBytes(turn.key, turn.name));
    this.#left(turn);
  }

  /** The first turn is no longer in the piles. */
  #left({ time, serial, saved }: Turn): void {
    this.#front = undefined;
    this.#dirty = true;
    if (!saved) return;
    this.#removed.push(time, serial);
    this.grow(REMOVAL_BYTES);
  }

  #readAhead(): void {
    const from = new ByteWriter();
    writePlace(from, this.#unread.time, this.#unread.serial);
    const scan = this.records.tree.scan(from);
    let count = 0;
    for (let entry = scan.next(); entry; entry = scan.next()) {
      if (entry.deleted) continue;
      const input = entry.key(0);
      KEY_ORDER.read(input, 0);
      const time = Number(readInteger(input, 0));
      const serial = Number(readInteger(input, 0));
      if (count++ === READ_AHEAD) {
        this.#unread = { time, serial };
        return;
      }
      const [key, name] = this.records.read(entry) as [Key, string | null];
      this.#push(time, serial, key, name, true);
    }
    this.#unread = END;
  }

  #write(time: number, serial: number, timer: [Key, string | null] | undefined): void {
    const out = this.batch.begin();
    writePlace(out, time, serial);
    this.batch.endKey();
    this.records.write(out, timer, UNSTAMPED);
  }
}

function writePlace(out: ByteWriter, time: number, serial: number): void {
  KEY_ORDER.write(out, QUEUE);
  writeInteger(out, time);
  writeInteger(out, serial);
}

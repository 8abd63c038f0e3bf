import type { Timer } from "../state.ts";

/** A timer's place in the queue. No two turns have the same serial number. */
export interface Turn extends Timer {
  readonly serial: number;
  /** Whether the tree has it. */
  readonly saved: boolean;
}

/** A node is a time, a serial number, and twice a position in `#keys` and `#names`, plus one if it is saved. */
const WIDTH = 3;

/** With four children to a node the heap is shallow, and siblings share their cache lines. */
const CHILDREN = 4;

/** A priority queue of turns, in one flat array of numbers so that ordering them follows no pointers. */
export class TurnHeap {
  size = 0;
  #nodes = new Float64Array(WIDTH * 16);
  readonly #keys: Timer["key"][] = [];
  readonly #names: Timer["name"][] = [];
  readonly #free: number[] = [];

  push(time: number, serial: number, key: Timer["key"], name: Timer["name"], saved: boolean): void {
    if (WIDTH * this.size === this.#nodes.length) {
      const larger = new Float64Array(2 * this.#nodes.length);
      larger.set(this.#nodes);
      this.#nodes = larger;
    }
    const place = this.#free.pop() ?? this.#keys.length;
    this.#keys[place] = key;
    this.#names[place] = name;
    let hole = this.size++;
    while (hole > 0) {
      const parent = ((hole - 1) / CHILDREN) | 0;
      if (this.#isBefore(parent, time, serial)) break;
      this.#move(parent, hole);
      hole = parent;
    }
    const nodes = this.#nodes;
    nodes[WIDTH * hole] = time;
    nodes[WIDTH * hole + 1] = serial;
    nodes[WIDTH * hole + 2] = 2 * place + Number(saved);
  }

  /** The turn at 0 is the first. The others are in no particular order. */
  at(index: number): Turn {
    const nodes = this.#nodes;
    const tag = nodes[WIDTH * index + 2];
    return {
      key: this.#keys[tag >> 1],
      time: nodes[WIDTH * index],
      name: this.#names[tag >> 1],
      serial: nodes[WIDTH * index + 1],
      saved: (tag & 1) === 1,
    };
  }

  removeFirst(): void {
    const nodes = this.#nodes;
    this.#free.push(nodes[2] >> 1);
    const last = --this.size;
    const time = nodes[WIDTH * last];
    const serial = nodes[WIDTH * last + 1];
    let hole = 0;
    for (let first = 1; first < last; first = CHILDREN * hole + 1) {
      let least = first;
      for (let child = first + 1; child < Math.min(first + CHILDREN, last); child++) {
        if (this.#isBefore(child, nodes[WIDTH * least], nodes[WIDTH * least + 1])) least = child;
      }
      if (!this.#isBefore(least, time, serial)) break;
      this.#move(least, hole);
      hole = least;
    }
    this.#move(last, hole);
  }

  #isBefore(index: number, time: number, serial: number): boolean {
    const own = this.#nodes[WIDTH * index];
    return own < time || (own === time && this.#nodes[WIDTH * index + 1] < serial);
  }

  #move(from: number, to: number): void {
    const nodes = this.#nodes;
    for (let i = 0; i < WIDTH; i++) nodes[WIDTH * to + i] = nodes[WIDTH * from + i];
  }
}

import type { Timer } from "../state.ts";

/** A timer's place in the queue. No two turns have the same serial number. */
export interface Turn extends Timer {
  readonly serial: number;
  /** Whether the tree has it. */
  readonly saved: boolean;
}

/** A node is a time, a serial number, and an even position in `#timers`, plus one if it is saved. */
const WIDTH = 3;

/** With four children to a node the heap is shallow, and siblings share their cache lines. */
const CHILDREN = 4;

/** A priority queue of turns, in one flat array of numbers so that ordering them follows no pointers. */
export class TurnHeap {
  size = 0;
  #nodes = new Float64Array(WIDTH * 16);
  /** Pairs of a key and a name. */
  readonly #timers: (Timer["key"] | Timer["name"])[] = [];
  readonly #free: number[] = [];

  push(time: number, serial: number, key: Timer["key"], name: Timer["name"], saved: boolean): void {
    if (WIDTH * this.size === this.#nodes.length) {
      const larger = new Float64Array(2 * this.#nodes.length);
      larger.set(this.#nodes);
      this.#nodes = larger;
    }
    const place = this.#free.pop() ?? this.#timers.length;
    this.#timers[place] = key;
    this.#timers[place + 1] = name;
    const nodes = this.#nodes;
    let hole = WIDTH * this.size++;
    while (hole > 0) {
      const parent = WIDTH * (((hole - WIDTH) / (WIDTH * CHILDREN)) | 0);
      if (nodes[parent] < time || (nodes[parent] === time && nodes[parent + 1] < serial)) break;
      put(nodes, hole, nodes[parent], nodes[parent + 1], nodes[parent + 2]);
      hole = parent;
    }
    put(nodes, hole, time, serial, place + Number(saved));
  }

  /** The turn at 0 is the first. The others are in no particular order. */
  at(index: number): Turn {
    const nodes = this.#nodes;
    const tag = nodes[WIDTH * index + 2];
    return {
      key: this.#timers[tag & ~1] as Timer["key"],
      time: nodes[WIDTH * index],
      name: this.#timers[tag | 1] as Timer["name"],
      serial: nodes[WIDTH * index + 1],
      saved: (tag & 1) === 1,
    };
  }

  removeFirst(): void {
    const nodes = this.#nodes;
    this.#free.push(nodes[2] & ~1);
    const last = WIDTH * --this.size;
    this.#sink(nodes[last], nodes[last + 1], nodes[last + 2]);
  }

  /** Gives the first timer a later turn, which is not saved. */
  postponeFirst(time: number, serial: number): void {
    this.#sink(time, serial, this.#nodes[2] & ~1);
  }

  /** Puts a node in place of the first, and lets it sink to where it belongs. */
  #sink(time: number, serial: number, tag: number): void {
    const nodes = this.#nodes;
    const end = WIDTH * this.size;
    let hole = 0;
    for (let first = WIDTH; first < end; first = CHILDREN * hole + WIDTH) {
      let least = first;
      let leastTime = nodes[first];
      for (let child = first + WIDTH, stop = Math.min(first + WIDTH * CHILDREN, end); child < stop; child += WIDTH) {
        const childTime = nodes[child];
        if (childTime > leastTime || (childTime === leastTime && nodes[child + 1] > nodes[least + 1])) continue;
        least = child;
        leastTime = childTime;
      }
      if (leastTime > time || (leastTime === time && nodes[least + 1] > serial)) break;
      put(nodes, hole, leastTime, nodes[least + 1], nodes[least + 2]);
      hole = least;
    }
    put(nodes, hole, time, serial, tag);
  }
}

function put(nodes: Float64Array, at: number, time: number, serial: number, tag: number): void {
  nodes[at] = time;
  nodes[at + 1] = serial;
  nodes[at + 2] = tag;
}

import type { Plan } from "../plan/node.ts";
import type { Emit } from "./operator.ts";

export interface Reading {
  rowsIn: number;
  rowsOut: number;
  /** Spent in the node itself, not in those it feeds. */
  milliseconds: number;
}

/** Counts and times each node, for EXPLAIN ANALYZE. It wraps functions when a job is built, so other jobs pay nothing. */
export class Meter {
  readonly #readings = new Map<Plan, Reading>();
  #running: Reading | undefined;
  #since = 0;

  reading(node: Plan): Reading {
    const reading = this.#readings.get(node) ?? { rowsIn: 0, rowsOut: 0, milliseconds: 0 };
    this.#readings.set(node, reading);
    return reading;
  }

  into(node: Plan, emit: Emit): Emit {
    const reading = this.reading(node);
    return this.timed(node, (row, kind) => {
      reading.rowsIn++;
      emit(row, kind);
    });
  }

  outOf(nodes: readonly Plan[], emit: Emit): Emit {
    const readings = nodes.map((node) => this.reading(node));
    return (row, kind) => {
      for (const reading of readings) reading.rowsOut++;
      emit(row, kind);
    };
  }

  timed<A extends unknown[], R>(node: Plan, work: (...args: A) => R): (...args: A) => R {
    const reading = this.reading(node);
    return (...args) => {
      const caller = this.#switchTo(reading);
      try {
        return work(...args);
      } finally {
        this.#switchTo(caller);
      }
    };
  }

  #switchTo(next: Reading | undefined): Reading | undefined {
    const [previous, now] = [this.#running, performance.now()];
    if (previous) previous.milliseconds += now - this.#since;
    this.#running = next;
    this.#since = now;
    return previous;
  }
}

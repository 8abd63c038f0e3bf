import { floorMod } from "../../../core/time.ts";
import type { WindowShape } from "../../../plan/aggregation.ts";

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/**
 * The arithmetic of TUMBLE, HOP and CUMULATE. A window is known by its end, and ends are `step` apart.
 * A slice is a stretch of time that no bound cuts, so its rows are all in the same windows.
 */
export class WindowGrid {
  readonly step: number;
  readonly #size: number;
  readonly #offset: number;
  readonly #slice: number;
  readonly #cumulates: boolean;

  constructor(shape: Exclude<WindowShape, { kind: "SESSION" }>) {
    this.step = shape.kind === "TUMBLE" ? shape.size : shape.step;
    this.#size = shape.size;
    this.#offset = shape.offset;
    this.#slice = greatestDivisor(shape.size, this.step);
    this.#cumulates = shape.kind === "CUMULATE";
  }

  sliceEnd(time: number): number {
    return this.#floor(time, this.#slice) + this.#slice;
  }

  /** The end of the first window that holds `time`. It is after `lastEnd` if the windows leave a gap there. */
  firstEnd(time: number): number {
    return this.#floor(time - this.#size, this.step) + this.step + this.#size;
  }

  lastEnd(time: number): number {
    return this.#floor(time, this.#cumulates ? this.#size : this.step) + this.#size;
  }

  startOf(end: number): number {
    return this.#cumulates ? this.#floor(end - 1, this.#size) : end - this.#size;
  }

  #floor(time: number, length: number): number {
    return time - floorMod(time - this.#offset, length);
  }
}

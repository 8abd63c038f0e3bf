import { type ByteWriter, compareBytes } from "../encoding/bytes.ts";
import type { EntryView } from "./entry.ts";
import type { Run, Step } from "./run.ts";

/** Several runs read as one, deletions included. Where they share a key, the newest run's entry stands. */
export class Scan {
  /** The runs that have entries left, by the entry that each is at; for equal keys, newest first. */
  readonly #heads: { readonly run: Run; readonly age: number }[] = [];
  readonly #step: Step;
  #started = false;

  /** `runs` come newest first. The scan begins at `from`, and moves their positions. */
  constructor(runs: readonly Run[], from: ByteWriter, step: Step) {
    this.#step = step;
    runs.forEach((run, age) => {
      if (!run.seek(from, step)) return;
      this.#heads.unshift({ run, age });
      this.#sink(0);
    });
  }

  /** The entry is valid until the next call. */
  next(): EntryView | undefined {
    const heads = this.#heads;
    if (this.#started && heads.length > 0) {
      while (heads.length > 1 && this.#compare(0, 1) === 0) this.#advance(1);
      this.#advance(0);
    }
    this.#started = true;
    return heads.length > 0 ? heads[0].run.entry : undefined;
  }

  #advance(index: number): void {
    if (this.#heads[index].run.step(this.#step)) this.#sink(index);
    else this.#heads.splice(index, 1);
  }

  #sink(from: number): void {
    const heads = this.#heads;
    const head = heads[from];
    for (let at = from; at + 1 < heads.length; at++) {
      if ((this.#compare(at, at + 1) || head.age - heads[at + 1].age) < 0) return;
      heads[at] = heads[at + 1];
      heads[at + 1] = head;
    }
  }

  #compare(first: number, second: number): number {
    const a = this.#heads[first].run.entry;
    const b = this.#heads[second].run.entry;
    const order = compareBytes(a.bytes, a.keyStart, a.keyEnd, b.bytes, b.keyStart, b.keyEnd);
    return this.#step === 1 ? order : 0 - order;
  }
}

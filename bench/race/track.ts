import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type Cost, measure, medianCost } from "./measure.ts";

export interface Result {
  readonly name: string;
  readonly rows: number;
  readonly ptfsql: Cost;
  readonly flink?: Cost & { readonly setUp: string };
  readonly plain?: Cost;
}

/** A command for each way to set an engine up. */
export type SetUps = Readonly<Record<string, readonly string[]>>;

/** Times commands, each in an empty folder. */
export class Track {
  readonly folder: string;
  readonly #runs: number;

  constructor(parent: string, runs: number) {
    this.folder = join(parent, "run");
    this.#runs = runs;
  }

  clear(): void {
    rmSync(this.folder, { recursive: true, force: true });
    mkdirSync(join(this.folder, "results"), { recursive: true });
  }

  /** Tries each set-up once, and repeats the fastest for its median. `inspect` sees the folder after every run. */
  best(label: string, setUps: SetUps, inspect?: () => void): Cost & { setUp: string } {
    const once = (setUp: string): Cost => {
      this.clear();
      const cost = measure(setUps[setUp], this.folder);
      const figures = `${cost.wall.toFixed(1)} s, ${cost.cpu.toFixed(1)} s CPU, ${cost.memory.toFixed(0)} MB`;
      console.error(`${label.padEnd(12)}${setUp.padEnd(36)}${figures}`);
      inspect?.();
      return cost;
    };
    const tried = Object.keys(setUps).map((setUp) => ({ setUp, cost: once(setUp) }));
    const [{ setUp, cost }] = tried.sort((a, b) => a.cost.wall - b.cost.wall);
    return { ...medianCost([cost, ...Array.from({ length: this.#runs - 1 }, () => once(setUp))]), setUp };
  }
}

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** Of one whole process: seconds on the clock and on the processors, and the most resident memory in MB. */
export interface Cost {
  readonly wall: number;
  readonly cpu: number;
  readonly memory: number;
}

export const percentile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

export function medianCost(costs: readonly Cost[]): Cost {
  const median = (part: keyof Cost): number =>
    percentile(
      costs.map((cost) => cost[part]),
      0.5,
    );
  return { wall: median("wall"), cpu: median("cpu"), memory: median("memory") };
}

/** Returns the command's stdout, and throws its stderr if it fails. */
export function run([program, ...args]: readonly string[], cwd?: string): string {
  const { stdout, stderr, status, error } = spawnSync(program, args, { cwd, encoding: "utf8", maxBuffer: 2 ** 29 });
  if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? stderr.slice(0, 4000)}`);
  return stdout;
}

/** Node.js cannot ask what a child has used, so this needs GNU time. */
export function measure(command: readonly string[], folder: string): Cost {
  const report = join(folder, ".time");
  run(["time", "-f", "%e %U %S %M", "-o", report, ...command], folder);
  const [wall, user, system, kilobytes] = readFileSync(report, "utf8").split(" ").map(Number);
  return { wall, cpu: user + system, memory: kilobytes / 1024 };
}

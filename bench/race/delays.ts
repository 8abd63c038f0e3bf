/** How long a user waits: for the command to start, and for the answer to one row. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { inProject, PTFSQL } from "./engines.ts";
import { percentile, run } from "./measure.ts";

const STARTS = 31;
const ROWS = 1000;
const QUIET_MILLISECONDS = 10;

export function startUp(): string {
  const commands = [
    [process.execPath, "-e", "0"],
    [...PTFSQL, inProject("examples/median/median.sql")],
  ];
  // In turns, so that a change in the machine's load falls on both.
  const rounds = Array.from({ length: STARTS }, () =>
    commands.map((command) => {
      const started = performance.now();
      run(command);
      return performance.now() - started;
    }),
  );
  const [node, ours] = commands.map((_, index) =>
    percentile(
      rounds.map((round) => round[index]),
      0.5,
    ),
  );
  return `The median example takes ${ours.toFixed(0)} ms, ${(ours / node).toFixed(1)} times node -e 0 (${node.toFixed(0)} ms).`;
}

/** The job is durable, so some rows arrive during a checkpoint. */
export async function quietPipe(cwd: string): Promise<string> {
  const [program, ...args] = PTFSQL;
  const query = "SELECT * FROM Median(input => TABLE stdin PARTITION BY sensor_id, numTrailing => 3, uid => 'pipe')";
  const child = spawn(program, [...args, "--db", "state.db", "--format", "json", "-e", query], {
    cwd,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const delays: number[] = [];
  for (let row = 0; row <= ROWS; row++) {
    const sent = performance.now();
    child.stdin.write(`{"sensor_id": ${row % 10}, "temperature": ${row}.5}\n`);
    if ((await answers.next()).done) throw new Error("the job ended early");
    // The first row waits for the command to start.
    if (row > 0) delays.push(performance.now() - sent);
    await setTimeout(QUIET_MILLISECONDS);
  }
  child.stdin.end();
  await answers.next();
  const at = (share: number): string => `${percentile(delays, share).toFixed(1)} ms`;
  return `A row on a quiet pipe is answered in ${at(0.5)} at the median, and ${at(0.99)} at the 99th percentile.`;
}

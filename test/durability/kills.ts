import { deepStrictEqual, ok } from "node:assert";
import { rmSync, watch } from "node:fs";
import { join } from "node:path";
import { randomFrom } from "../storage/support.ts";
import { start } from "../support/command.ts";
import { scratch } from "../support/session.ts";
import { clicks, script, sinksIn, TRACKER } from "./job.ts";

/**
 * Runs the job as a process, and kills it when `folder` has changed that many times. Counting changes in place of
 * milliseconds puts the kills among the writes however fast the machine is; where exactly each lands is chance.
 */
async function run(input: string, folder: string, killAt: number) {
  const settings = ["--set", "execution.checkpointing.interval=20 ms", "--set", "state.cache.size=256 kb"];
  const { child, ended } = start(
    ["--db", join(folder, "app.db"), "--drain", ...settings, "-e", script(input, folder, TRACKER)],
    { stdio: ["ignore", "pipe", "pipe"] },
  );
  let changes = 0;
  const watcher = watch(folder, () => ++changes === killAt && child.kill("SIGKILL"));
  const { code, signal, stderr } = await ended;
  watcher.close();
  const killed = signal === "SIGKILL";
  // A kill after the last checkpoint leaves a job that has finished.
  ok(killed || code === 0 || stderr.includes("has finished"), stderr);
  return { killed, changes };
}

/** Runs the job to its end again and again, killing it on the way, and compares each result with an undisturbed one. */
export async function killAtRandom({ kills, rows, seed, report = (_: string) => {} }) {
  const random = randomFrom(seed);
  const input = join(scratch({ "clicks.csv": clicks(rows, Math.ceil(rows / 20)) }), "clicks.csv");
  const calm = scratch();
  const { changes } = await run(input, calm, Infinity);
  const expected = sinksIn(calm);
  for (let done = 0; done < kills; ) {
    const folder = scratch();
    // Early moments are likelier, so that setting up and recovering get their share.
    const moment = () => (done < kills ? 1 + random(1 + random(changes / 2)) : Infinity);
    while ((await run(input, folder, moment())).killed) done++;
    deepStrictEqual(sinksIn(folder), expected, `the sinks differ after ${done} kills`);
    report(`${done} kills: the sinks are those of the undisturbed run`);
    rmSync(folder, { recursive: true });
  }
  return expected;
}

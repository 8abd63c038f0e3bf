// Runs a job on a file system that is too small, and makes it larger until the job finishes. It mounts a tmpfs, so it
// needs Linux and the right to mount: node scripts/run.mjs bench/durability/full-disk.ts
import { deepStrictEqual, equal, match, ok } from "node:assert";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { clicks, script, sinksIn, TRACKER } from "../../test/durability/job.ts";
import { ptfsql } from "../../test/support/command.ts";
import { scratch } from "../../test/support/session.ts";

const input = join(scratch({ "clicks.csv": clicks(3000, 100) }), "clicks.csv");

function run(folder: string) {
  const sql = `SET 'state.cache.size' = '128 kb'; ${script(input, folder, TRACKER)}`;
  return ptfsql(["--db", join(folder, "app.db"), "--drain", "-e", sql]);
}

const [calm, small] = [scratch(), scratch()];
equal((await run(calm)).code, 0);
execFileSync("mount", ["-t", "tmpfs", "-o", "size=16k", "tmpfs", small]);
try {
  let failures = 0;
  for (let kilobytes = 16; ; kilobytes *= 2) {
    execFileSync("mount", ["-o", `remount,size=${kilobytes}k`, small]);
    const { code, stderr } = await run(small);
    if (code === 0) break;
    console.log(`${kilobytes} KB: ${/^error: .*/m.exec(stderr)?.[0]}`);
    equal(code, 1, stderr);
    match(stderr, /is full|not full|no space left/);
    failures++;
  }
  ok(failures > 0);
  deepStrictEqual(sinksIn(small), sinksIn(calm));
  console.log(`after ${failures} full disks, the sinks are those of the undisturbed run`);
} finally {
  execFileSync("umount", [small]);
}

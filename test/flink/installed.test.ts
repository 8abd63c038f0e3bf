import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, createReadStream, readFileSync, realpathSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/session.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));
const MAVEN = "org.apache.maven:apache-maven:3.9.16:tar.gz:bin";

test("the packed package runs the median example with nothing but a JDK", async () => {
  const folder = scratch();
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd: folder, encoding: "utf8", stdio: "pipe" }).trim();
  run("tar", "-xzf", run("npm", "pack", "--ignore-scripts", "--silent", root).split("\n").at(-1));
  symlinkSync(realpathSync(join(root, "node_modules")), join(folder, "node_modules"));
  cpSync(join(root, "examples", "median"), folder, { recursive: true });

  // Maven's archive is served from here, and the PATH has only what its start script needs.
  run(
    "mvn",
    "-q",
    "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy",
    `-Dartifact=${MAVEN}`,
    "-DoutputDirectory=.",
  );
  const archive = join(folder, "apache-maven-3.9.16-bin.tar.gz");
  const server = createServer((_, response) => createReadStream(archive).pipe(response)).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const bin = scratch();
  for (const tool of ["java", "tar", "gzip", "dirname", "uname", "ls", "expr", "tr", "which"]) {
    symlinkSync(run("which", tool), join(bin, tool));
  }

  const args = [join("package", "dist", "cli.js"), "--engine", "flink", "median.sql"];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    cwd: folder,
    env: {
      ...process.env,
      PATH: bin,
      PTFSQL_CACHE_DIR: join(folder, "cache"),
      PTFSQL_MAVEN_URL: `http://127.0.0.1:${server.address().port}/maven.tar.gz`,
    },
  });
  expect(stderr).toMatch(/^notice: fetching Maven .*\nnotice: fetching Flink 2.3.0 /);
  expect(stdout).toBe(readFileSync(join(folder, "median.out"), "utf8"));
});

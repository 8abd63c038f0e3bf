// Installs and builds whatever is missing or stale. It prints to stderr, so that `npm start` can be piped.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { root } from "./project.mjs";

const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
const isStale = (product, sources) => Math.max(...sources.map(changedAt)) > changedAt(product);

function run(command) {
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (isStale("node_modules/.package-lock.json", ["package-lock.json"])) {
  console.error("Installing. Where SQLite has to be compiled, this takes a few minutes.");
  run("npm ci --include=dev --no-audit --no-fund");
}
if (
  isStale("dist/cli.js", ["package.json", "package-lock.json", ...["src", "functions", "scripts"].flatMap(filesIn)])
) {
  run("node scripts/build.mjs");
}

// Bundles the command and the library into dist/, or into the folder given.
import { chmodSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { root } from "./project.mjs";

const outdir = resolve(process.argv[2] ?? join(root, "dist"));

rmSync(join(outdir, "chunks"), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts" },
  outdir,
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  external: ["better-sqlite3", "esbuild"],
  alias: { ptfsql: "./src/api/index.ts" },
  banner: {
    js: '#!/usr/bin/env node\nimport { createRequire as $require } from "node:module"; const require = $require(import.meta.url);',
  },
  logLevel: "warning",
}).catch(() => process.exit(1));
chmodSync(join(outdir, "cli.js"), 0o755);

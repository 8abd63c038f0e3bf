// Runs one of the project's TypeScript files, which Node.js 20 cannot do alone: node scripts/run.mjs FILE [ARG...]
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { root } from "./project.mjs";

const [file] = process.argv.splice(2, 1);
// Inside node_modules, so that the bundle finds the packages.
const cache = join(root, "node_modules", ".cache");
mkdirSync(cache, { recursive: true });
const folder = mkdtempSync(join(cache, "run-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

const outfile = join(folder, "main.mjs");
await build({
  entryPoints: [file],
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
  sourcemap: "inline",
  sourcesContent: false,
  alias: { ptfsql: join(root, "src", "index.ts"), "ptfsql/testing": join(root, "src", "testing", "index.ts") },
  define: { "import.meta.url": JSON.stringify(pathToFileURL(resolve(file)).href) },
  logLevel: "error",
}).catch(() => process.exit(1));
process.setSourceMapsEnabled(true);
await import(pathToFileURL(outfile).href);

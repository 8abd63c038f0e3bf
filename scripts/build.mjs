// Builds the package into dist/, or into the folder given. With --types it adds the declarations and licences.
//
// The output is CommonJS, which both `require` and `import` can load on Node.js 20, so a process never holds two
// engines. Packages in `dependencies` stay outside and load when used; those in `devDependencies` are bundled.
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { build } from "esbuild";
import { writeDeclarations, writeLicences } from "./package-files.mjs";
import { root } from "./project.mjs";

const { values: flags, positionals } = parseArgs({ options: { types: { type: "boolean" } }, allowPositionals: true });
const outdir = resolve(positionals[0] ?? join(root, "dist"));
const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** The error classes are a file of their own, so that `instanceof` holds between the entry point and the engine. */
const sharedErrors = {
  name: "shared errors",
  setup: ({ onResolve }) =>
    onResolve({ filter: /\/errors\.ts$/ }, ({ path, resolveDir, kind }) => {
      const shared = kind !== "entry-point" && resolve(resolveDir, path) === join(root, "src", "core", "errors.ts");
      return shared ? { path: "./errors.js", external: true } : undefined;
    }),
};

/** Puts a file of scripts/entries in place of what the files that match `importers` import. Each says why. */
const standIn = (file, filter, importers) => ({
  name: file,
  setup: ({ onResolve }) =>
    onResolve({ filter }, ({ importer }) =>
      importers.test(importer) ? { path: join(root, "scripts", "entries", file) } : undefined,
    ),
});

const standIns = [
  standIn("library.js", /^\.\/library\/index\.ts$/, /\.ts$/),
  standIn("sqlite.js", /^better-sqlite3$/, /\.ts$/),
  standIn("lodash.js", /^lodash-es$/, /chevrotain/),
];

const KAFKA_CLIENT = "src/connectors/kafka/client/library.ts";

/** The Kafka client is a file of its own too, without the modules that nothing in it uses. */
const kafkaClient = {
  name: "Kafka client",
  setup({ onResolve }) {
    onResolve({ filter: /\/library\.ts$/ }, ({ path, resolveDir, kind }) => {
      const isClient = kind !== "entry-point" && resolve(resolveDir, path) === join(root, KAFKA_CLIENT);
      return isClient ? { path: "./kafka-client.js", external: true } : undefined;
    });
    onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir, importer }) =>
      /@platformatic.kafka.dist/.test(importer) ? { path: resolve(resolveDir, path), sideEffects: false } : undefined,
    );
  },
};

async function bundle(entry, options = {}) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    write: false,
    metafile: true,
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    external: ["./engine.js", ...Object.keys({ ...dependencies, ...optionalDependencies })],
    alias: { ptfsql: "./src/api/index.ts" },
    plugins: [sharedErrors, ...standIns, kafkaClient],
    legalComments: "none",
    logLevel: "warning",
    ...options,
  }).catch(() => process.exit(1));
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}

/** A command that starts during a build sees the old file or the new one. */
function write(name, text, mode = 0o644) {
  const draft = join(outdir, `${name}.${process.pid}`);
  writeFileSync(draft, text, { mode });
  renameSync(draft, join(outdir, name));
}

const ENGINE_PRELUDE = `"use strict";
const $import = module.importModule ?? ((specifier) => import(specifier));
const $url = require("node:url").pathToFileURL(__filename).href;
`;

const engine = await bundle("scripts/entries/engine.js", { define: { "import.meta.url": "$url" } });
const engineCode =
  ENGINE_PRELUDE +
  engine.code
    .replace(/(?<![\w$."'`])import\(/g, "$$import(")
    // esbuild leaves other characters in comments and regular expressions. ASCII is read faster, into half the memory.
    .replace(/[^\0-\x7f]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
const ENGINE_DIGEST = JSON.stringify(createHash("sha256").update(engineCode).digest("hex"));
const [cli, index, testing, errors, kafka] = await Promise.all([
  bundle("scripts/entries/cli.js", { define: { ENGINE_DIGEST }, banner: { js: "#!/usr/bin/env node" } }),
  bundle("src/index.ts"),
  bundle("scripts/entries/testing.js"),
  bundle("src/core/errors.ts"),
  // Its codecs and checksum are WebAssembly inside the file. Without a URL it does not look for a native checksum.
  bundle(KAFKA_CLIENT, {
    alias: { "@platformatic/wasm-utils": "@platformatic/wasm-utils/bundled" },
    define: { "import.meta.url": "undefined" },
  }),
]);

mkdirSync(outdir, { recursive: true });
write("package.json", '{ "type": "commonjs" }\n');
write("errors.js", errors.code);
write("engine.js", engineCode);
write("kafka-client.js", kafka.code);
write("cli.js", cli.code, 0o755);
write("index.js", index.code);
write("testing.js", testing.code);

// What --engine flink needs: the Maven project, and the script that presents the function API inside Flink's V8.
const guest = await bundle("src/flink/guest/main.ts", {
  format: "iife",
  globalName: "$ptfsql",
  platform: "browser",
  plugins: [],
  banner: { js: '"use strict";' },
});
rmSync(join(outdir, "flink", "src"), { recursive: true, force: true });
for (const part of ["pom.xml", join("src", "main")])
  cpSync(join(root, "flink", part), join(outdir, "flink", part), { recursive: true });
write(join("flink", "guest.js"), guest.code);

if (flags.types) {
  writeDeclarations(join(outdir, "types"));
  writeLicences(join(outdir, "third-party-licences.txt"), [...engine.inputs, ...kafka.inputs, ...guest.inputs]);
}

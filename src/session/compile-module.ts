import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Plugin } from "esbuild";
import * as api from "../api/index.ts";
import { quote } from "../core/codegen.ts";
import { FunctionError, messageOf } from "../core/errors.ts";

/** A user's file and the files that it imports, as one ES module that can be imported from anywhere. */
export interface CompiledModule {
  readonly code: string;
  readonly sourceMap: string;
  /** The text of each file that went into it, by path. */
  readonly files: ReadonlyMap<string, string>;
}

/** Where compiled code finds the running engine's API. */
const API_KEY = "ptfsql.api";
Reflect.set(globalThis, Symbol.for(API_KEY), api);

/** "ptfsql" is the running engine. Other packages stay where they are installed, and Node.js loads them. */
const imports: Plugin = {
  name: "ptfsql",
  setup(build) {
    build.onResolve({ filter: /^ptfsql$/ }, () => ({ path: "ptfsql", namespace: "engine" }));
    build.onLoad({ filter: /^/, namespace: "engine" }, () => ({
      contents: `export const { ${Object.keys(api).join(", ")} } = globalThis[Symbol.for(${quote(API_KEY)})];`,
    }));
    build.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData || kind === "entry-point" || isBuiltin(path)) return undefined;
      const found = await build.resolve(path, { kind, resolveDir, pluginData: true });
      if (!found.path.includes(`${sep}node_modules${sep}`) || !/\.[cm]?js$/.test(found.path)) return undefined;
      return { path: kind === "require-call" ? found.path : pathToFileURL(found.path).href, external: true };
    });
  },
};

export async function compileModule(file: string): Promise<CompiledModule> {
  const { build } = await import("esbuild");
  const folder = dirname(file);
  const url = quote(pathToFileURL(file).href);
  const result = await build({
    entryPoints: [file],
    absWorkingDir: folder,
    outfile: "compiled.js",
    write: false,
    bundle: true,
    metafile: true,
    sourcemap: "external",
    sourcesContent: false,
    format: "esm",
    platform: "node",
    mainFields: ["main"],
    conditions: [],
    target: `node${process.versions.node}`,
    logLevel: "silent",
    plugins: [imports],
    define: {
      "import.meta.url": url,
      "import.meta.filename": quote(file),
      "import.meta.dirname": quote(folder),
      __filename: quote(file),
      __dirname: quote(folder),
    },
    banner: {
      js: `import { createRequire as $createRequire } from "node:module"; const require = $createRequire(${url});`,
    },
  }).catch((failure: unknown) => {
    throw compileError(file, failure);
  });
  const [sourceMap, code] = result.outputFiles.map(({ text }) => text);
  const paths = Object.keys(result.metafile.inputs).flatMap((path) =>
    path.startsWith("engine:") ? [] : resolve(folder, path),
  );
  return { code, sourceMap, files: new Map(paths.map((path) => [path, readFileSync(path, "utf8")])) };
}

function compileError(file: string, failure: unknown): FunctionError {
  const [first] = (failure as Partial<BuildFailure>).errors ?? [];
  const message = `cannot compile ${file}: ${(first?.text ?? messageOf(failure)).replace("engine:", "")}`;
  if (!first?.location) return new FunctionError(message);
  const { line, column, lineText } = first.location;
  const place = { input: resolve(dirname(file), first.location.file), line, column: column + 1, excerpt: lineText };
  return new FunctionError(message, { place });
}

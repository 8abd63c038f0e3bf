// What the published package holds besides code.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { root } from "./project.mjs";

/** The declarations that the public entry points reach, and none of the engine's others. */
export function writeDeclarations(folder) {
  const all = mkdtempSync(join(tmpdir(), "ptfsql-types-"));
  try {
    const compiler = join(root, "node_modules", "typescript", "bin", "tsc");
    const project = join(root, "scripts", "tsconfig.types.json");
    execFileSync(process.execPath, [compiler, "-p", project, "--outDir", all], { stdio: ["ignore", 2, 2] });
    rmSync(folder, { recursive: true, force: true });
    const reached = new Set(["index.d.ts", join("testing", "index.d.ts")]);
    for (const file of reached) {
      cpSync(join(all, "src", file), join(folder, file));
      for (const [, target] of readFileSync(join(folder, file), "utf8").matchAll(
        /(?:from |import\()"(\.[^"]*)\.ts"/g,
      )) {
        reached.add(join(dirname(file), `${target}.d.ts`));
      }
    }
  } finally {
    rmSync(all, { recursive: true, force: true });
  }
}

/** The licence of each package that was bundled. `inputs` are the bundle's source files. */
export function writeLicences(file, inputs) {
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const sections = [...packages].sort().map((path) => {
    const folder = resolve(root, path);
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder).filter((entry) => /^(licen[cs]e|notice)/i.test(entry));
    return [`== ${name} ${version} (${license})`, ...texts.map((entry) => readFileSync(join(folder, entry), "utf8"))];
  });
  writeFileSync(file, sections.flat().join("\n\n"));
}

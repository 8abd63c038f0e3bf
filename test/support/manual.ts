/**
 * The examples of the manual. A page runs from top to bottom in a folder of its own, and a fence says what a block is:
 *
 *   title="name"   saved as that file
 *   sql, sh        run; the `text` block that follows is what it prints, stdout first
 *   ts             type-checked; with `run`, also run
 *   format=csv     the format of a `sql` block's results
 *   fails          it must end in an error
 *   needs=...      it cannot run here
 */
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { formatError, formatNotice } from "../../src/cli/report.ts";
import { COMMAND } from "./command.ts";
import { openSession, scratch } from "./session.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];

export const FENCED = /^```(\w*)(.*)\n([\s\S]*?)^```$/gm;

export function blocksOf(page) {
  const text = readFileSync(join(ROOT, page), "utf8");
  const fences = [...text.matchAll(FENCED)];
  return fences.map(({ 0: whole, 1: language, 2: attributes, 3: code, index }, position) => {
    const next = fences[position + 1];
    const isOutput =
      next?.[1] === "text" && next[2] === "" && text.slice(index + whole.length, next.index).trim() === "";
    const pairs = [...attributes.matchAll(/(\w+)(?:="?([^"\s]+)"?)?/g)].map(([, name, value]) => [name, value ?? true]);
    const line = text.slice(0, index).split("\n").length;
    return { ...Object.fromEntries(pairs), language, code, line, output: isOutput ? next[3] : "" };
  });
}

export const isRun = ({ language, title, needs, run }) =>
  !needs && (run || (!title && (language === "sql" || language === "sh")));

export function save(folder, name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content, { mode: 0o755 });
}

/** A folder in which ptfsql is installed, as a command and as a package. */
function userFolder() {
  const folder = scratch();
  save(folder, "node_modules/.bin/ptfsql", `#!/bin/sh\nexec "${process.execPath}" "${COMMAND}" "$@"\n`);
  symlinkSync(ROOT, join(folder, "node_modules", "ptfsql"));
  return folder;
}

export class PageRunner {
  folder = userFolder();
  #stderr = "";
  #session = openSession({
    script: join(this.folder, "page.sql"),
    notify: (notice) => {
      this.#stderr += formatNotice(notice, (text) => text);
    },
  });

  /** What the block prints, and whether it failed. */
  async run(block) {
    const { printed, failed } = block.language === "sql" ? await this.#runSql(block) : this.#runProgram(block);
    return { printed: printed.replaceAll(`${this.folder}/`, ""), failed };
  }

  parse({ code }) {
    return [...this.#session.session.parse({ text: code.replace(/\$\{[\w:]+\}/g, "value") })];
  }

  close() {
    this.#session.close();
  }

  async #runSql({ code, format = "table" }) {
    const { execute, lines, session } = this.#session;
    lines.length = 0;
    this.#stderr = "";
    const error = await execute(code, { format }).then(
      () => "",
      (thrown) => formatError(thrown, (text) => session.catalog.mask(text)),
    );
    return { printed: [...lines, this.#stderr + error].join("\n"), failed: error !== "" };
  }

  #runProgram({ language, code }) {
    const { stdout, stderr, status } = spawnSync("bash", ["-e", "-c", language === "sh" ? code : this.#compile(code)], {
      cwd: this.folder,
      encoding: "utf8",
      env: { ...process.env, TZ: "UTC", NO_COLOR: "1", FORCE_COLOR: "0", PATH: this.#path() },
    });
    return { printed: stdout + stderr, failed: status !== 0 };
  }

  #path() {
    return [join(this.folder, "node_modules", ".bin"), dirname(process.execPath), process.env.PATH].join(delimiter);
  }

  #compile(contents) {
    buildSync({
      stdin: { contents, loader: "ts", resolveDir: this.folder },
      outfile: join(this.folder, "example.mjs"),
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
    });
    return "node example.mjs";
  }
}

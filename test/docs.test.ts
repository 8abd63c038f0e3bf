import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { blocksOf, FENCED, isRun, PAGES, PageRunner, ROOT, save } from "./support/manual.ts";
import { scratch } from "./support/session.ts";

const linesOf = (text) => text.split("\n").flatMap((line) => line.trimEnd() || []);
const proseOf = (file) => readFileSync(file, "utf8").replace(FENCED, "");

describe.each(PAGES)("%s", (page) => {
  const runner = new PageRunner();
  afterAll(() => runner.close());

  const unsaved = [];
  for (const block of blocksOf(page)) {
    if (block.title) unsaved.push(block);
    if (block.language === "sql" && !isRun(block)) {
      test(`the SQL at line ${block.line} parses`, () => expect(runner.parse(block)).not.toEqual([]));
    }
    if (!isRun(block)) continue;
    const files = unsaved.splice(0);
    test(`the example at line ${block.line} prints what the page shows`, async () => {
      for (const { title, code } of files) save(runner.folder, title, code);
      const { printed, failed } = await runner.run(block);
      expect(linesOf(printed)).toEqual(linesOf(block.output));
      expect(failed).toBe(block.fails === true);
    });
  }

  test("its links lead somewhere", () => {
    const file = join(ROOT, page);
    const anchorsOf = (target) =>
      [...proseOf(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    const broken = [
      ...proseOf(file)
        .replace(/`[^`]*`/g, "")
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ].filter(([, path, anchor]) => {
      const target = path === "" ? file : join(dirname(file), path);
      return !existsSync(target) || (anchor !== "" && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("the README leads to every page", () => {
  const readme = proseOf(join(ROOT, "README.md"));
  expect(PAGES.slice(1).filter((page) => !readme.includes(`(${page}`))).toEqual([]);
});

test("the TypeScript examples pass the strict type checker", () => {
  const folder = scratch({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({
      extends: join(ROOT, "tsconfig.json"),
      compilerOptions: { typeRoots: [join(ROOT, "node_modules", "@types")] },
      include: ["."],
    }),
  });
  for (const page of PAGES) {
    for (const { language, title, line, code } of blocksOf(page)) {
      if (language === "ts") save(folder, join(page, title ?? `line-${line}.ts`), code);
    }
  }
  const { stdout, status } = spawnSync(join(ROOT, "node_modules", ".bin", "tsc"), { cwd: folder, encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});

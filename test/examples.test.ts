import { readFileSync } from "node:fs";
import { basename, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import * as bundled from "../functions/index.ts";
import { caseFiles } from "./support/cases.ts";
import { openSession } from "./support/session.ts";

const folder = fileURLToPath(new URL("../examples", import.meta.url));
const scripts = caseFiles(folder).filter((file) => /^(median|bundled|teaching)\b/.test(relative(folder, file)));

test.each(scripts.map((file) => [relative(folder, file), file]))(
  "%s prints what its .out file holds",
  async (_, script) => {
    const { execute, close } = openSession({ script });
    const { lines } = await execute(readFileSync(script, "utf8"), { format: "table" }).finally(close);
    await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot(script.replace(/sql$/, "out"));
  },
);

test("every bundled function has an example", () => {
  const examples = scripts
    .filter((file) => file.includes("bundled"))
    .map((file) => basename(file, ".sql").replaceAll("-", ""));
  expect(examples.sort()).toEqual(
    Object.keys(bundled)
      .map((name) => name.toLowerCase())
      .sort(),
  );
});

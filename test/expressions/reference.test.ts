import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BUILT_IN_FAMILIES } from "../../src/expressions/functions/index.ts";
import { runSql } from "../support/session.ts";

const PAGE = new URL("../../docs/built-in-functions.md", import.meta.url).pathname;
const MARK = "<!-- The rest is made from src/expressions/functions by: npx vitest run test/expressions -u -->\n";

function rowOf({ signature, description, aliases = [] }) {
  const forms = signature.split(" | ").map((form) => `\`${form}\``);
  const others = aliases.filter((alias) => !signature.includes(`${alias}(`)).map((alias) => ` Also \`${alias}\`.`);
  const cells = [forms.join("<br>"), description.replace(/[\\<*$]/g, "\\$&") + others.join("")];
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
}

/** The formatter lines up the columns of a table. */
const unpadded = (text) => text.replace(/ +/g, " ").replace(/-{3,}/g, "---");

test("the reference in the docs is current", async () => {
  const page = readFileSync(PAGE, "utf8");
  const sections = Object.entries(BUILT_IN_FAMILIES).map(
    ([family, definitions]) => `\n## ${family}\n\n| Form | Result |\n| --- | --- |\n${definitions.map(rowOf).join("")}`,
  );
  const generated = page.split(MARK)[0] + MARK + sections.join("");
  await expect(unpadded(generated) === unpadded(page) ? page : generated).toMatchFileSnapshot(PAGE);
});

test.each(BUILT_IN_FAMILIES["Not supported"])("$name says that it is not supported", async ({ name }) => {
  await expect(runSql(`SELECT ${name}('a')`)).rejects.toThrow(`${name} is not supported here`);
});

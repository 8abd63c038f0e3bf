import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CaseRunner, caseFiles, DISTURBANCES, readCases } from "./support/cases.ts";

const folder = fileURLToPath(new URL("conformance", import.meta.url));

describe.each(caseFiles(folder).map((file) => [relative(folder, file), file]))("%s", (name, file) => {
  const statements = readCases(file);
  const stateful = !name.startsWith("sql");
  let runner;
  beforeAll(() => {
    runner = new CaseRunner(file, statements, { stored: stateful });
  });
  afterAll(() => runner.close());

  for (const statement of statements.filter(({ check }) => check)) {
    const disturbances = stateful && statement.check !== "error" ? Object.entries(DISTURBANCES) : [];
    for (const [how, disturbance] of [["as recorded"], ...disturbances]) {
      test(`line ${statement.line}, ${how}`, async () => {
        const { actual, expected } = await runner.run(statement, disturbance);
        expect(actual).toEqual(expected);
      });
    }
  }
});

// A quick way to run some of the cases and see only what differs.
// npm run cases -- [--disturbed] [--quiet] [PART_OF_A_PATH...]
import { relative } from "node:path";
import { parseArgs } from "node:util";
import { CaseRunner, caseFiles, DISTURBANCES, readCases } from "./cases.ts";

const { values: options, positionals: filters } = parseArgs({
  options: { disturbed: { type: "boolean" }, quiet: { type: "boolean" } },
  allowPositionals: true,
});
const files = caseFiles("test/conformance").filter(
  (file) => filters.length === 0 || filters.some((filter) => file.includes(filter)),
);

const totals = { passed: 0, failed: 0 };
for (const file of files) {
  const statements = readCases(file);
  const runner = new CaseRunner(`${process.cwd()}/${file}`, statements, { stored: options.disturbed });
  for (const statement of statements.filter(({ check }) => check)) {
    const disturbances = options.disturbed && statement.check !== "error" ? Object.entries(DISTURBANCES) : [];
    for (const [how, disturbance] of [[""], ...disturbances]) {
      const problem = await runner.run(statement, disturbance).then(
        ({ actual, expected }) => {
          const [got, wanted] = [actual.join("\n"), expected.join("\n")];
          return got === wanted ? undefined : `expected\n${wanted}\nbut got\n${got}`;
        },
        (error) =>
          String(error?.stack ?? error)
            .split("\n")
            .slice(0, 5)
            .join("\n"),
      );
      totals[problem ? "failed" : "passed"]++;
      if (!problem) continue;
      const detail = options.quiet ? problem.split("\n")[0] : `\n${statement.sql}\n${problem}\n`;
      console.log(`FAIL ${relative("test/conformance", file)}:${statement.line} ${how} ${detail}`);
    }
  }
  runner.close();
}
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exit(totals.failed > 0 || totals.passed === 0 ? 1 : 0);

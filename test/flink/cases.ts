import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, test } from "vitest";
import { CaseRunner, caseFiles, readCases } from "../support/cases.ts";
import { openFlink } from "./support.ts";

const FOLDER = fileURLToPath(new URL("../conformance", import.meta.url));

/** The cases of test/conformance that `chosen` picks, each of which has to give its result through the bridge. */
export function describeCases(version, chosen) {
  for (const file of caseFiles(FOLDER)) {
    const name = relative(FOLDER, file);
    const statements = readCases(file);
    const cases = statements.filter((one) => one.check && chosen(name, one));
    if (cases.length === 0) continue;
    describe(`Flink ${version}: ${name}`, () => {
      const runner = new CaseRunner(file, statements, { open: (options) => openFlink({ ...options, version }) });
      afterAll(() => runner.close());
      test.each(cases)("line $line", async (one) => {
        // A case that was not recorded goes beyond Flink 2.2.0, and may be refused before it is submitted.
        const { actual, expected } = await runner.run(one).catch((error) => {
          if (one.recorded) throw error;
          return { actual: error.message, expected: expect.stringMatching(REFUSAL) };
        });
        const refused = !one.recorded && one.check === "error" && REFUSAL.test(actual[0]);
        expect(actual).toEqual(refused ? [expect.stringMatching(REFUSAL)] : expected);
      });
    });
  }
}

const REFUSAL = /cannot run on Flink|^Flink refuses this statement/;

import fc from "fast-check";
import { expect, test } from "vitest";
import { durationText } from "../../src/cli/terminal/duration-text.ts";
import { cut, widthOf, wrap } from "../../src/cli/terminal-text.ts";

const text = fc.string({
  unit: fc.constantFrom("a", "b", " ", ":", "+- ", "東", "e\u0301", "🙂"),
  maxLength: 60,
  size: "max",
});

test("wrapped text fits, and keeps all of its letters", () => {
  const letters = (line) => line.replace(/[ :]/g, "");
  fc.assert(
    fc.property(text, fc.integer({ min: 5, max: 30 }), (line, width) => {
      const parts = wrap(line, width);
      expect(Math.max(...parts.map(widthOf))).toBeLessThanOrEqual(width);
      expect(letters(parts.join(""))).toBe(letters(line));
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("a cut never splits a character", () => {
  expect(cut("東京都", 4, "…")).toBe("東…");
  expect(cut("e\u0301e\u0301e\u0301", 2, "…")).toBe("e\u0301…");
});

test("a duration rounds into the next unit", () => {
  expect([0.2, 999.7, 59_990, 3_725_000].map(durationText)).toEqual(["0 ms", "1.0 s", "1 min 0 s", "1 h 2 min"]);
});

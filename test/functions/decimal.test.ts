import fc from "fast-check";
import { decimal } from "ptfsql";
import { expect, test } from "vitest";

test.each([
  ["12.50", "12.50"],
  ["-.5", "-0.5"],
  ["+7.", "7"],
  ["-0.00", "0.00"],
  [0.1, "0.1"],
  [1.5e21, "1500000000000000000000"],
  [1.5e-7, "0.00000015"],
  [2n ** 70n, "1180591620717411303424"],
])("decimal(%s) is %s", (value, text) => {
  expect(decimal(value).toString()).toBe(text);
});

test.each(["", ".", "1,5", "0x10", "1e99999", Number.NaN, Number.POSITIVE_INFINITY, null])(
  "decimal(%s) is refused",
  (value) => {
    expect(() => decimal(value)).toThrow("is not a decimal number");
  },
);

test("arithmetic is exact and keeps the scale", () => {
  expect(String(decimal("0.10").plus(0.2))).toBe("0.30");
  expect(String(decimal(1).minus("0.005"))).toBe("0.995");
  expect(String(decimal("1.10").times("-1.1"))).toBe("-1.210");
  expect([decimal("1.0").compare(1), decimal(1).compare("1.01"), decimal(0).compare(-1)]).toEqual([0, -1, 1]);
  expect(decimal("12.50").toNumber()).toBe(12.5);
  expect(JSON.stringify({ price: decimal("12.50") })).toBe('{"price":"12.50"}');
});

test("a quotient is rounded half away from zero", () => {
  expect(["0.05", "-0.05", "0.049"].map((top) => String(decimal(top).dividedBy(2, 2)))).toEqual([
    "0.03",
    "-0.03",
    "0.02",
  ]);
  expect(() => decimal(1).dividedBy("0.0", 2)).toThrow("division by zero");
  expect(() => decimal(1).dividedBy(3)).toThrow("number of digits");
});

test("operators throw, and a template does not", () => {
  expect(() => decimal(1) + decimal(2)).toThrow("operators do not work");
  expect(() => decimal(10) < decimal(9)).toThrow("operators do not work");
  expect(`${decimal("1.50")}`).toBe("1.50");
});

test("a Decimal of another copy of the package is an operand", () => {
  expect(String(decimal(1).plus({ dividedBy() {}, toString: () => "0.25" }))).toBe("1.25");
});

test("dividing undoes multiplying", () => {
  const decimals = fc.tuple(fc.bigInt(), fc.nat(20)).map(([units, scale]) => decimal(`${units}e-${scale}`));
  fc.assert(
    fc.property(decimals, decimals, (a, b) => b.compare(0) === 0 || a.times(b).dividedBy(b, 20).compare(a) === 0),
    { seed: 1 },
  );
});

/** Exact arithmetic on whole numbers, and on DECIMALs as whole numbers with a scale. Numbers take the fast path. */
import { type Exact, exact } from "./values.ts";

const powers: Exact[] = [];

export function powerOfTen(exponent: number): Exact {
  powers[exponent] ??= exact(10n ** BigInt(exponent));
  return powers[exponent];
}

export function addExact(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)) return a + b;
  return exact(BigInt(a) + BigInt(b));
}

export const negateExact = (value: Exact): Exact => (typeof value === "number" ? 0 - value : -value);

export const subtractExact = (a: Exact, b: Exact): Exact => addExact(a, negateExact(b));

export function multiplyExact(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a * b)) return a * b + 0;
  return exact(BigInt(a) * BigInt(b));
}

/** Has the sign of `a`. The divisor is not 0. */
export function remainderExact(a: Exact, b: Exact): Exact {
  return typeof a === "number" && typeof b === "number" ? (a % b) + 0 : exact(BigInt(a) % BigInt(b));
}

/** `half-up` takes a tie away from zero, and `down` cuts towards zero. */
export type Rounding = "half-up" | "down" | "floor" | "ceiling";

/** The divisor is not 0. */
export function divideExact(a: Exact, b: Exact, rounding: Rounding): Exact {
  const rest = remainderExact(a, b);
  const quotient =
    typeof a === "number" && typeof b === "number" ? (a - Number(rest)) / b + 0 : exact(BigInt(a) / BigInt(b));
  if (rest === 0 || rounding === "down") return quotient;
  const negative = a < 0 !== b < 0;
  const away =
    rounding === "half-up"
      ? multiplyExact(rest, a < 0 ? -2 : 2) >= (b < 0 ? -b : b)
      : negative === (rounding === "floor");
  return away ? addExact(quotient, negative ? -1 : 1) : quotient;
}

/** The low 64 bits, as Java's `long` keeps them. */
export const wrapToLong = (value: Exact): Exact =>
  typeof value === "number" ? value : exact(BigInt.asIntN(64, value));

/** The same DECIMAL at another scale. */
export function rescale(value: Exact, from: number, to: number, rounding: Rounding = "half-up"): Exact {
  if (from === to) return value;
  return to > from ? multiplyExact(value, powerOfTen(to - from)) : divideExact(value, powerOfTen(from - to), rounding);
}

/** The value if it has at most `precision` digits, and otherwise NULL, as an overflowing DECIMAL is in Flink. */
export function fitPrecision(value: Exact, precision: number): Exact | null {
  if (precision > 15 && typeof value === "number") return value;
  return (value < 0 ? -value : value) < powerOfTen(precision) ? value : null;
}

/** Every digit of the scale, and never an exponent. */
export function formatDecimal(value: Exact, scale: number): string {
  if (scale === 0) return String(value);
  const digits = String(value < 0 ? -value : value).padStart(scale + 1, "0");
  return `${value < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** A whole number from digits, with or without a sign. */
export const parseExact = (digits: string): Exact => (digits.length < 16 ? Number(digits) + 0 : exact(BigInt(digits)));

const DECIMAL_TEXT = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/** Reads `-1.5` or `2e3`, rounding half up. Gives null if it overflows, and undefined if it is not a number. */
export function parseDecimal(text: string, precision: number, scale: number): Exact | null | undefined {
  const match = DECIMAL_TEXT.exec(text);
  if (match === null) return undefined;
  const fraction = match[3] ?? "";
  const digits = match[2] + fraction;
  const value = parseExact(match[1] + digits);
  const textScale = match[4] === undefined ? fraction.length : fraction.length - Number(match[4]);
  // An exponent such as 1e999999999 must not become a power of ten.
  if (value === 0 || textScale - scale > digits.length) return 0;
  if (scale - textScale > precision) return null;
  return fitPrecision(rescale(value, textScale, scale), precision);
}

/** The nearest DOUBLE. */
export function decimalToDouble(value: Exact, scale: number): number {
  return typeof value === "number" && scale <= 15 ? value / Number(powerOfTen(scale)) : Number(`${value}e-${scale}`);
}

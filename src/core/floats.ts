/**
 * FLOAT and DOUBLE as Java 17 prints them. JavaScript prints the fewest digits that identify a number. Java before 19
 * sometimes prints more (2.81475111E14, 1.9999999999999998E23), so outside the everyday range we generate its digits.
 */

/** Digits d1 d2 ... that stand for d1.d2... times 10^exponent. */
interface Digits {
  readonly digits: string;
  readonly exponent: number;
}

export function formatDouble(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  return format(value, 53, -1074);
}

export function formatFloat(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) {
    if (Number.isInteger(value)) return `${value}.0`;
    const short = Math.round(value * 1000) / 1000;
    if (size < 1000 && Math.fround(short) === value) return String(short);
  }
  return format(value, 24, -149);
}

function format(value: number, width: number, leastExponent: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const { digits, exponent } = digitsOf(Math.abs(value), width, leastExponent);
  const sign = value < 0 ? "-" : "";
  if (exponent < -3 || exponent >= 7) return `${sign}${digits[0]}.${digits.slice(1) || "0"}E${exponent}`;
  if (exponent < 0) return `${sign}0.${"0".repeat(-exponent - 1)}${digits}`;
  return `${sign}${digits.slice(0, exponent + 1).padEnd(exponent + 1, "0")}.${digits.slice(exponent + 1) || "0"}`;
}

const bits = new DataView(new ArrayBuffer(8));
const bitLength = (value: bigint): number => value.toString(2).length;

function digitsOf(size: number, width: number, leastExponent: number): Digits {
  bits.setFloat64(0, size);
  const biased = bits.getUint16(0) >> 4;
  const wide = BigInt.asUintN(52, bits.getBigUint64(0)) | (biased === 0 ? 0n : 1n << 52n);
  const wideUnit = Math.max(biased, 1) - 1075;
  const top = wideUnit + bitLength(wide) - 1;
  // The number is `mantissa` times 2^unit, and its neighbours are 2^unit away.
  const unit = Math.max(top - width + 1, leastExponent);
  const mantissa = wide >> BigInt(unit - wideUnit);
  if (top <= 62 && Number.isInteger(size)) {
    const noise = unit > 3 ? String(2 ** (unit - 2)).length - 1 : 0;
    const step = 10n ** BigInt(noise);
    return trimmed((BigInt(size) + step / 2n) / step, noise);
  }
  return generateDigits(mantissa, unit, top);
}

function trimmed(whole: bigint, lastPlace: number): Digits {
  const text = String(whole);
  return { digits: text.replace(/0+$/, ""), exponent: lastPlace + text.length - 1 };
}

/** Steele and White's method: take digits from `rest / divisor` until they are within `margin` of the number. */
function generateDigits(mantissa: bigint, unit: number, top: number): Digits {
  const fraction = Number(mantissa) / 2 ** (bitLength(mantissa) - 1);
  let exponent = Math.floor((fraction - 1.5) * 0.289529654 + 0.176091259 + top * 0.301029995663981);
  const isPowerOfTwo = fraction === 1;
  const marginUnit = unit - (isPowerOfTwo ? 2 : 1);
  const twos = Math.min(marginUnit, exponent);
  const fives = 5n ** BigInt(Math.max(0, -exponent));
  let rest = (mantissa * fives) << BigInt(unit - twos);
  let margin = fives << BigInt(marginUnit - twos);
  const divisor = (5n ** BigInt(Math.max(0, exponent))) << BigInt(exponent - twos);
  const limit = divisor * 10n;
  const word = wordSize(mantissa, unit - twos, exponent, exponent - twos);
  const wrap = (value: bigint): bigint => (word === undefined ? value : BigInt.asIntN(word, value));

  let whole = 0n;
  for (let place = exponent, first = true; ; place--, first = false) {
    whole = whole * 10n + rest / divisor;
    rest = (rest % divisor) * 10n;
    margin = wrap(margin * 10n);
    const low = margin <= 0n || rest < margin;
    const high = margin <= 0n || (word === undefined ? rest + margin >= limit : wrap(rest + margin) > limit);
    if (first && whole === 0n && !high) exponent--;
    // A number with an exponent gets a second digit even if it needs none.
    if ((!low && !high) || (first && (exponent < -3 || exponent >= 8))) continue;
    const lean = wrap(rest * 2n - limit);
    const up = high && (!low || lean > 0n || (lean === 0n && whole % 2n === 1n));
    return trimmed(up ? whole + 1n : whole, place);
  }
}

/** Java works in an `int` or a `long` where it expects the numbers to fit, and their overflow shows in its digits. */
function wordSize(mantissa: bigint, restTwos: number, exponent: number, divisorTwos: number): number | undefined {
  const bitsOfFives = (count: number): number => (count <= 0 ? 0 : Math.ceil(count * Math.log2(5)));
  const needed = Math.max(
    bitLength(mantissa) + restTwos + bitsOfFives(-exponent),
    divisorTwos + 1 + bitsOfFives(Math.max(0, exponent) + 1),
  );
  return needed < 32 ? 32 : needed < 64 ? 64 : undefined;
}

const FLOAT_TEXT =
  /^[\0- ]*([+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?))(?:(?<![Ny])[fFdD])?[\0- ]*$/;

/** Reads a number as Java's `Double.parseDouble` does, hexadecimal aside. Undefined if the text is not one. */
export function parseDouble(text: string): number | undefined {
  const match = FLOAT_TEXT.exec(text);
  return match === null ? undefined : Number(match[1]);
}

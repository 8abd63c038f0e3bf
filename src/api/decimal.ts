/** An exact decimal that never changes. `+` and `<` throw on one, so an amount is never joined or compared as text. */
export interface Decimal {
  plus(other: Decimal | string | number): Decimal;
  minus(other: Decimal | string | number): Decimal;
  times(other: Decimal | string | number): Decimal;
  /** The quotient, rounded half up to `scale` digits. */
  dividedBy(other: Decimal | string | number, scale: number): Decimal;
  compare(other: Decimal | string | number): -1 | 0 | 1;
  toNumber(): number;
  /** With every digit of the scale, such as "12.50". `JSON.stringify` gives the same. */
  toString(): string;
}

type Operand = Decimal | string | number;

/** Far beyond any DOUBLE or DECIMAL. Without a limit, "1e999999999" in a row would fill the memory. */
const LARGEST_EXPONENT = 1000;

const abs = (n: bigint): bigint => (n < 0n ? -n : n);
const powerOfTen = (exponent: number): bigint => 10n ** BigInt(exponent);

function divideHalfUp(top: bigint, bottom: bigint): bigint {
  const size = (2n * abs(top) + abs(bottom)) / (2n * abs(bottom));
  return top < 0n === bottom < 0n ? size : -size;
}

/** `units` times 10^-`scale`. Decimal libraries drop trailing zeros, and a SQL decimal has to keep its scale. */
export class ScaledInteger implements Decimal {
  readonly units: bigint;
  readonly scale: number;

  constructor(units: bigint, scale: number) {
    this.units = units;
    this.scale = scale;
  }

  /** Undefined for anything that is not a finite decimal number. */
  static from(value: unknown): ScaledInteger | undefined {
    if (value instanceof ScaledInteger) return value;
    if (typeof value === "bigint") return new ScaledInteger(value, 0);
    // A Decimal from another copy of this package is known by its methods.
    const foreign = typeof value === "object" && value !== null && "dividedBy" in value;
    if (!foreign && typeof value !== "string" && typeof value !== "number") return undefined;
    const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(String(value));
    if (match === null) return undefined;
    const [, sign, whole, fraction = "", exponent = "0"] = match;
    if (Math.abs(Number(exponent)) > LARGEST_EXPONENT) return undefined;
    const scale = fraction.length - Number(exponent);
    return new ScaledInteger(BigInt(sign + whole + fraction) * powerOfTen(Math.max(0, -scale)), Math.max(0, scale));
  }

  /** The units at another scale, rounded half up. */
  unitsAt(scale: number): bigint {
    if (scale === this.scale) return this.units;
    return scale > this.scale
      ? this.units * powerOfTen(scale - this.scale)
      : divideHalfUp(this.units, powerOfTen(this.scale - scale));
  }

  plus(other: Operand): ScaledInteger {
    const addend = parse(other);
    const scale = Math.max(this.scale, addend.scale);
    return new ScaledInteger(this.unitsAt(scale) + addend.unitsAt(scale), scale);
  }

  minus(other: Operand): ScaledInteger {
    const { units, scale } = parse(other);
    return this.plus(new ScaledInteger(-units, scale));
  }

  times(other: Operand): ScaledInteger {
    const { units, scale } = parse(other);
    return new ScaledInteger(this.units * units, this.scale + scale);
  }

  dividedBy(other: Operand, scale: number): ScaledInteger {
    if (!Number.isInteger(scale) || scale < 0 || scale > LARGEST_EXPONENT) {
      throw new RangeError(`dividedBy needs the number of digits to keep, such as 2, and got ${scale}`);
    }
    const divisor = parse(other);
    if (divisor.units === 0n) throw new RangeError("division by zero");
    const top = this.units * powerOfTen(scale + divisor.scale);
    return new ScaledInteger(divideHalfUp(top, divisor.units * powerOfTen(this.scale)), scale);
  }

  compare(other: Operand): -1 | 0 | 1 {
    const { units } = this.minus(other);
    return units < 0n ? -1 : units > 0n ? 1 : 0;
  }

  toNumber(): number {
    return Number(this.toString());
  }

  toString(): string {
    const digits = String(abs(this.units)).padStart(this.scale + 1, "0");
    const point = digits.length - this.scale;
    return `${this.units < 0n ? "-" : ""}${digits.slice(0, point)}${this.scale > 0 ? "." : ""}${digits.slice(point)}`;
  }

  toJSON(): string {
    return this.toString();
  }

  valueOf(): never {
    throw new TypeError("operators do not work on a Decimal: use plus, minus, times, dividedBy, compare or toNumber");
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `decimal("${this}")`;
  }
}

function parse(value: unknown): ScaledInteger {
  const parsed = ScaledInteger.from(value);
  if (parsed === undefined) throw new TypeError(`'${String(value)}' is not a decimal number`);
  return parsed;
}

/** Makes a Decimal. Text keeps its scale: `decimal("12.50")` has two digits after the point. */
export const decimal: (value: string | number | bigint) => Decimal = parse;

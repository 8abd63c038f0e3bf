import { fitPrecision, type Rounding, rescale } from "../../core/decimal.ts";
import { DataError } from "../../core/errors.ts";
import { DOUBLE, decimalType, INT, isInteger, isNumeric, type SqlType } from "../../core/types.ts";
import type { Exact } from "../../core/values.ts";
import { wrapInteger } from "../casts.ts";
import { digitsOf, MAX_PRECISION } from "../coercion.ts";
import {
  type Args,
  type BuiltIn,
  double,
  either,
  firstType,
  type Implementation,
  int,
  isFloating,
  isInterval,
  literalValue,
  numeric,
  optional,
  parameter,
  takes,
} from "../definition.ts";
import type { Call } from "../expression.ts";
import { literal } from "../literals.ts";
import { negator } from "./arithmetic.ts";
import { JavaRandom } from "./java-random.ts";
import { timeRounder, timeWithUnit } from "./time-fields.ts";

function real(name: string, description: string, run: (x: number) => number): BuiltIn {
  return { name, signature: `${name}(number)`, description, accepts: takes(double), returns: DOUBLE, run };
}

function constant(name: string, description: string, value: number): BuiltIn {
  return { name, signature: `${name}()`, description, accepts: takes(), rewrite: () => literal(value, DOUBLE) };
}

function toWhole(name: "FLOOR" | "CEIL", description: string): BuiltIn {
  const rounding = name === "FLOOR" ? "floor" : "ceiling";
  return {
    name,
    aliases: name === "CEIL" ? ["CEILING"] : [],
    signature: `${name}(number) | ${name}(time TO unit)`,
    description,
    accepts: either(takes(numeric), timeWithUnit),
    returns: ([{ type }]) => (type.kind === "DECIMAL" ? decimalType(type.precision, 0) : type),
    prepare(call, environment) {
      const [{ type }] = call.args;
      if (!isNumeric(type)) return timeRounder(call, rounding, environment);
      if (isFloating(type)) return name === "FLOOR" ? Math.floor : Math.ceil;
      const { scale } = digitsOf(type);
      return (value: Exact) => rescale(value, scale, 0, rounding);
    },
  };
}

/** To `places` decimal places, at the same scale. Far more places than any number has digits change nothing. */
function roundExact(value: Exact, scale: number, places: number, rounding: Rounding): Exact {
  const kept = Math.max(-400, Math.min(scale, places));
  return rescale(rescale(value, scale, kept, rounding), kept, scale);
}

/** Rounds the digits that the number prints with, so 1.005 goes up although the DOUBLE is a little less. */
function roundDouble(value: number, places: number, rounding: Rounding): number {
  if (!Number.isFinite(value)) throw new DataError(`cannot round ${value}`);
  if (places >= 0 && places <= 15) {
    // Away from a boundary, the error of this product cannot change the digit.
    const factor = 10 ** places;
    const shifted = Math.abs(value) * factor + (rounding === "down" ? 0 : 0.5);
    const whole = Math.floor(shifted);
    if (shifted < 1e11 && Math.abs(shifted - whole - 0.5) < 0.499) return (Math.sign(value) * whole) / factor + 0;
  }
  const [mantissa, exponent] = value.toExponential().split("e");
  const scale = (mantissa.split(".")[1]?.length ?? 0) - Number(exponent);
  return Number(`${roundExact(BigInt(mantissa.replace(".", "")), scale, places, rounding)}e${-scale}`);
}

function roundedType(args: Args): SqlType {
  const [{ type }] = args;
  const places = args.length === 1 ? 0 : literalValue(args[1]?.kind === "cast" ? args[1].operand : args[1]);
  if (type.kind !== "DECIMAL" || typeof places !== "number" || places >= type.scale) return type;
  const scale = Math.max(places, 0);
  return decimalType(Math.min(MAX_PRECISION, 1 + type.precision - type.scale + scale), scale);
}

function rounder({ args, type }: Call, rounding: Rounding): Implementation {
  if (type.kind === "DOUBLE") return (value: number, places = 0) => roundDouble(value, places, rounding);
  if (type.kind === "FLOAT") return (value: number, places = 0) => Math.fround(roundDouble(value, places, rounding));
  if (isInteger(type))
    return (value: Exact, places = 0) => wrapInteger(roundExact(value, 0, places, rounding), type.kind);
  const [from, to] = [digitsOf(args[0].type), digitsOf(type)];
  return (value: Exact, places = 0) =>
    fitPrecision(rescale(roundExact(value, from.scale, places, rounding), from.scale, to.scale), to.precision);
}

function toPlaces(name: string, rounding: Rounding, description: string): BuiltIn {
  return {
    name,
    signature: `${name}(number [, places])`,
    description,
    accepts: takes(numeric, optional(int)),
    returns: roundedType,
    prepare: (call) => rounder(call, rounding),
  };
}

/** A literal seed starts one sequence for the whole query; any other seed starts a new one for each row. */
function seeded(seed: Args[number]): (seed: number) => JavaRandom {
  const value = literalValue(seed);
  if (typeof value !== "number") return (each) => new JavaRandom(each);
  const random = new JavaRandom(value);
  return () => random;
}

function positiveBound(bound: number): number {
  if (bound > 0) return bound;
  throw new DataError(`the bound of RAND_INTEGER must be positive, not ${bound}`);
}

export const math: readonly BuiltIn[] = [
  {
    name: "ABS",
    signature: "ABS(number) | ABS(interval)",
    description: "The absolute value.",
    accepts: either(takes(numeric), takes(parameter(isInterval))),
    returns: firstType,
    prepare({ type }) {
      const negate = negator(type);
      return isFloating(type) ? Math.abs : (value: Exact) => (value < 0 ? negate(value) : value);
    },
  },
  {
    name: "SIGN",
    signature: "SIGN(number)",
    description: "-1, 0 or 1, in the number's type.",
    accepts: takes(numeric),
    returns: firstType,
    prepare({ type }) {
      const { precision, scale } = digitsOf(type);
      return isFloating(type)
        ? Math.sign
        : (value: Exact) => fitPrecision(rescale(Math.sign(Number(value)), 0, scale), precision);
    },
  },
  toWhole("FLOOR", "Rounds a number down, or a time back to the start of a unit. A week starts on Sunday."),
  toWhole("CEIL", "Rounds a number up, or a time on to the start of a unit."),
  toPlaces(
    "ROUND",
    "half-up",
    "Rounds to decimal places, a half away from zero. Negative places round to tens and so on.",
  ),
  toPlaces("TRUNCATE", "down", "Cuts off the digits after so many decimal places."),
  {
    name: "POWER",
    signature: "POWER(base, exponent)",
    description: "The base raised to the exponent.",
    accepts: takes(double, double),
    returns: DOUBLE,
    run: Math.pow,
  },
  real("SQRT", "The square root.", (x) => (x === Number.NEGATIVE_INFINITY ? -x : Math.sqrt(x) + 0)),
  real("EXP", "e raised to the number.", Math.exp),
  real("LN", "The natural logarithm.", Math.log),
  real("LOG10", "The logarithm to base 10.", Math.log10),
  real("LOG2", "The logarithm to base 2.", (x) => Math.log(x) / Math.LN2),
  {
    name: "LOG",
    signature: "LOG([base,] number)",
    description: "The logarithm to a base, which is e by default.",
    accepts: takes(double, optional(double)),
    returns: DOUBLE,
    run: (first: number, second?: number) =>
      second === undefined ? Math.log(first) : Math.log(second) / Math.log(first),
  },
  real("SIN", "The sine of an angle in radians.", Math.sin),
  real("COS", "The cosine.", Math.cos),
  real("TAN", "The tangent.", Math.tan),
  real("COT", "The cotangent.", (x) => 1 / Math.tan(x)),
  real("ASIN", "The arc sine.", Math.asin),
  real("ACOS", "The arc cosine.", Math.acos),
  real("ATAN", "The arc tangent.", Math.atan),
  {
    name: "ATAN2",
    signature: "ATAN2(y, x)",
    description: "The angle of the point (x, y).",
    accepts: takes(double, double),
    returns: DOUBLE,
    run: Math.atan2,
  },
  real("SINH", "The hyperbolic sine.", Math.sinh),
  real("COSH", "The hyperbolic cosine.", Math.cosh),
  real("TANH", "The hyperbolic tangent.", Math.tanh),
  real("DEGREES", "Radians as degrees.", (x) => x * (180 / Math.PI)),
  real("RADIANS", "Degrees as radians.", (x) => x * (Math.PI / 180)),
  constant("PI", "The ratio of a circle's circumference to its diameter.", Math.PI),
  constant("E", "The base of the natural logarithm.", Math.E),
  {
    name: "RAND",
    signature: "RAND([seed])",
    description: "A random number from 0 up to 1. A seed gives the same sequence as in Flink.",
    accepts: takes(optional(int)),
    returns: DOUBLE,
    volatile: true,
    prepare({ args }) {
      if (args.length === 0) return Math.random;
      const random = seeded(args[0]);
      return (seed: number) => random(seed).nextDouble();
    },
  },
  {
    name: "RAND_INTEGER",
    signature: "RAND_INTEGER([seed,] bound)",
    description: "A random integer from 0 up to, but not including, the bound.",
    accepts: takes(int, optional(int)),
    returns: INT,
    volatile: true,
    prepare({ args }) {
      if (args.length === 1) return (bound: number) => Math.floor(Math.random() * positiveBound(bound));
      const random = seeded(args[0]);
      return (seed: number, bound: number) => random(seed).nextInt(positiveBound(bound));
    },
  },
  {
    name: "UUID",
    signature: "UUID()",
    description: "A random UUID of version 4.",
    accepts: takes(),
    returns: { kind: "CHAR", length: 36, nullable: false },
    volatile: true,
    run: () => crypto.randomUUID(),
  },
];

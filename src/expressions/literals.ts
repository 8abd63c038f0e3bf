/** From a literal's text to its value and its type. */
import { parseExact } from "../core/decimal.ts";
import { QueryError, type Span } from "../core/errors.ts";
import {
  formatTimestamp,
  MILLIS_PER_DAY,
  MILLIS_PER_HOUR,
  MILLIS_PER_MINUTE,
  MILLIS_PER_SECOND,
  parseDate,
  parseTime,
  parseTimestamp,
} from "../core/time.ts";
import * as types from "../core/types.ts";
import { quoteString, type SqlType, withNullability } from "../core/types.ts";
import type { Value } from "../core/values.ts";
import { fitsInteger, MAX_PRECISION } from "./coercion.ts";
import type { Expression, Literal } from "./expression.ts";

/** A literal is NOT NULL unless it is NULL. */
export function literal(value: Value, type: SqlType, span?: Span): Literal {
  return { kind: "literal", value, type: withNullability(type, value === null), span };
}

/** A keyword as an argument, such as the DAY of `EXTRACT(DAY FROM ts)`. */
export const symbol = (name: string, span?: Span): Literal => literal(name, types.SYMBOL, span);

export type LiteralCategory =
  "number" | "string" | "bytes" | "date" | "time" | "timestamp" | "timestampLtz" | "boolean" | "null";

/** Types a literal as the parser hands it over. Only a TIMESTAMP_LTZ, which depends on the zone, is not a `Literal`. */
export function parseLiteral(category: LiteralCategory, text: string, span?: Span): Expression {
  switch (category) {
    case "null":
      return literal(null, types.NULL, span);
    case "boolean":
      return literal(text === "UNKNOWN" ? null : text === "TRUE", types.BOOLEAN, span);
    case "number":
      return numberLiteral(text, span);
    case "string":
      return literal(text, { kind: "CHAR", length: text.length, nullable: false }, span);
    case "bytes":
      return literal(Buffer.from(text, "hex"), { kind: "BINARY", length: text.length / 2, nullable: false }, span);
    case "timestampLtz": {
      const operand = timeLiteral("timestamp", text, span);
      const type = types.notNull(types.timestampLtzType(fractionDigits(text)));
      return { kind: "cast", operand, orNull: false, type, span };
    }
    default:
      return timeLiteral(category, text, span);
  }
}

function numberLiteral(text: string, span: Span | undefined): Literal {
  const outOfRange = (hint: string): QueryError => new QueryError(`the number ${text} is out of range`, { span, hint });
  if (/e/i.test(text)) {
    if (!Number.isFinite(Number(text))) throw outOfRange("a DOUBLE reaches 1.8E308");
    return literal(Number(text) + 0, types.DOUBLE, span);
  }
  const [whole, fraction = ""] = text.split(".");
  const value = parseExact(whole + fraction);
  if (fraction === "" && fitsInteger(value, "BIGINT")) {
    return literal(value, fitsInteger(value, "INT") ? types.INT : types.BIGINT, span);
  }
  const precision = whole.replace(/^[+-]/, "").length + fraction.length;
  if (precision > MAX_PRECISION) throw outOfRange("a DECIMAL has at most 38 digits; with an exponent it is a DOUBLE");
  return literal(value, types.decimalType(precision, fraction.length), span);
}

const fractionDigits = (text: string): number => Math.min(9, text.split(".")[1]?.length ?? 0);

const TIME_FORMS = { date: "2024-12-31", time: "23:59:59", timestamp: "2024-12-31 23:59:59.999" };

function timeLiteral(category: keyof typeof TIME_FORMS, written: string, span: Span | undefined): Literal {
  const text = written.trim().replace(/(\.\d{9})\d+$/, "$1");
  if (category === "date") {
    const days = /^\d+-\d+-\d+$/.test(text) ? parseDate(text) : undefined;
    if (days !== undefined) return literal(days, types.DATE, span);
  } else if (category === "time") {
    const millis = /^\d+:\d+:/.test(text) ? parseTime(text) : undefined;
    if (millis !== undefined) return literal(millis, types.timeType(0), span);
  } else {
    // A literal must name a real day, where a CAST would move to one.
    const value = parseTimestamp(text, fractionDigits(text));
    if (value !== undefined && parseDate(formatTimestamp(value, 0)) === parseDate(text)) {
      return literal(value, types.timestampType(fractionDigits(text)), span);
    }
  }
  const keyword = category.toUpperCase();
  throw new QueryError(`${quoteString(written)} is not a valid ${keyword}`, {
    span,
    hint: `write it as ${keyword} '${TIME_FORMS[category]}'`,
  });
}

/** Each unit in months or milliseconds, what precedes it in a compound literal, and the limit it then has. */
const INTERVAL_UNITS = {
  YEAR: { size: 12, separator: "", limit: 0 },
  QUARTER: { size: 3, separator: "", limit: 0 },
  MONTH: { size: 1, separator: "-", limit: 12 },
  WEEK: { size: 7 * MILLIS_PER_DAY, separator: "", limit: 0 },
  DAY: { size: MILLIS_PER_DAY, separator: "", limit: 0 },
  HOUR: { size: MILLIS_PER_HOUR, separator: " ", limit: 24 },
  MINUTE: { size: MILLIS_PER_MINUTE, separator: ":", limit: 60 },
  SECOND: { size: MILLIS_PER_SECOND, separator: ":", limit: 60 },
};

type IntervalUnit = keyof typeof INTERVAL_UNITS;

export interface IntervalText {
  readonly text: string;
  readonly negative: boolean;
  readonly qualifier: {
    readonly from: IntervalUnit;
    readonly to?: IntervalUnit;
    readonly fractionalPrecision?: number;
  };
}

/** The leading field may have any number of digits, whatever its declared precision. */
export function intervalLiteral({ text, negative, qualifier }: IntervalText, span?: Span): Literal {
  const { from, to, fractionalPrecision: digits } = qualifier;
  const ofMonths = from === "YEAR" || from === "QUARTER" || from === "MONTH";
  const order: readonly IntervalUnit[] = ofMonths ? ["YEAR", "MONTH"] : ["DAY", "HOUR", "MINUTE", "SECOND"];
  const units = (to ? order.slice(order.indexOf(from), order.indexOf(to) + 1) : [from]).map((u) => INTERVAL_UNITS[u]);
  const fields = units.map((unit, index) => `${index === 0 ? "" : unit.separator}(\\d+)`).join("");
  const fraction = (to ?? from) === "SECOND" ? "(?:\\.(\\d*))?" : "";
  const [, sign, ...parts] = new RegExp(`^([+-]?)${fields}${fraction}$`).exec(text.trim()) ?? [];
  const millis = Number((parts[units.length] ?? "").slice(0, 3).padEnd(3, "0"));
  const size = units.reduce((sum, unit, index) => sum + unit.size * Number(parts[index]), millis);
  const inRange = units.every((unit, index) => index === 0 || Number(parts[index]) < unit.limit);
  if (sign === undefined || !inRange || size > (ofMonths ? 2 ** 31 - 1 : Number.MAX_SAFE_INTEGER)) {
    const example = units.map((unit, index) => (index === 0 ? "1" : `${unit.separator}02`)).join("");
    const spelled = to ? `${from} TO ${to}` : from;
    throw new QueryError(`${quoteString(text)} is not a valid INTERVAL ${spelled}`, {
      span,
      hint: `write it as INTERVAL '${example}' ${spelled}`,
    });
  }
  const value = negative === (sign === "-") ? size : 0 - size;
  return literal(
    value,
    ofMonths ? types.INTERVAL_YEAR_MONTH : { kind: "INTERVAL_DAY_TIME", digits, nullable: true },
    span,
  );
}

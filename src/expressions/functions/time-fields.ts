/** The fields of a time: reading one, rounding to one, and counting in one. */
import { multiplyExact } from "../../core/decimal.ts";
import {
  civilDateOf,
  daysInMonth,
  floorMod,
  MILLIS_PER_DAY,
  MILLIS_PER_HOUR,
  MILLIS_PER_MINUTE,
  millisOf,
  nanosOf,
  type Timestamp,
  timestampOf,
} from "../../core/time.ts";
import {
  BIGINT,
  DATE,
  INT,
  INTERVAL_DAY_TIME,
  INTERVAL_YEAR_MONTH,
  isTimestamp,
  type SqlType,
  timestampType,
} from "../../core/types.ts";
import { zoneOf } from "../../core/zones.ts";
import { coerce } from "../coercion.ts";
import {
  type Args,
  anything,
  type BuiltIn,
  type Implementation,
  isInterval,
  keyword,
  literalValue,
  long,
  type MakeCall,
  ofKind,
  parameter,
  takes,
} from "../definition.ts";
import type { Environment } from "../environment.ts";
import type { Call, Expression } from "../expression.ts";
import { literal, symbol } from "../literals.ts";
import {
  dayOf,
  dayOfYear,
  FIXED_UNITS,
  firstDayOf,
  isoWeekday,
  isTimePoint,
  MONTH_UNITS,
  monthOf,
  monthsBetween,
  thursdayOf,
} from "./calendar.ts";

const timePoint = parameter(isTimePoint, timestampType(3));
const dated = parameter(ofKind("DATE", "TIMESTAMP", "TIMESTAMP_LTZ"), timestampType(3));
const unitOf = (arg: Expression): string => String(literalValue(arg));

/** A date's, a time's or a timestamp's milliseconds since 1970, on the session's wall clock. */
function localMillis(type: SqlType, timeZone: string): (value: Timestamp) => number {
  if (type.kind === "DATE") return (days) => Number(days) * MILLIS_PER_DAY;
  if (type.kind !== "TIMESTAMP_LTZ") return millisOf;
  const zone = zoneOf(timeZone);
  return (value) => zone.toLocal(millisOf(value));
}

const yearOf = (days: number): number => civilDateOf(days).year;

const DATE_FIELDS: Readonly<Record<string, ((days: number) => number) | undefined>> = {
  MILLENNIUM: (days) => Math.ceil(yearOf(days) / 1000) + 0,
  CENTURY: (days) => Math.ceil(yearOf(days) / 100) + 0,
  DECADE: (days) => (yearOf(days) / 10) | 0,
  YEAR: yearOf,
  ISOYEAR: (days) => yearOf(thursdayOf(days)),
  QUARTER: (days) => Math.ceil(civilDateOf(days).month / 3),
  MONTH: (days) => civilDateOf(days).month,
  WEEK: (days) => Math.ceil(dayOfYear(thursdayOf(days)) / 7),
  DAY: (days) => civilDateOf(days).day,
  DOY: dayOfYear,
  DOW: (days) => (isoWeekday(days) % 7) + 1,
  ISODOW: isoWeekday,
};

/** From the milliseconds of a day, or of an interval, which may be negative. */
const CLOCK_FIELDS: Readonly<Record<string, ((millis: number, nanos: number) => number) | undefined>> = {
  HOUR: (millis) => ((millis % MILLIS_PER_DAY) / MILLIS_PER_HOUR) | 0,
  MINUTE: (millis) => ((millis % MILLIS_PER_HOUR) / MILLIS_PER_MINUTE) | 0,
  SECOND: (millis) => ((millis % MILLIS_PER_MINUTE) / 1000) | 0,
  MILLISECOND: (millis) => (millis % 1000) | 0,
  MICROSECOND: (millis, nanos) => ((millis % 1000) * 1000 + nanos / 1000) | 0,
  NANOSECOND: (millis, nanos) => ((millis % 1000) * 1_000_000 + nanos) | 0,
};

/** Undefined if values of the type have no such field. */
function extractor(unit: string, type: SqlType, timeZone: string): Implementation | undefined {
  const [ofDate, ofClock, months] = [DATE_FIELDS[unit], CLOCK_FIELDS[unit], MONTH_UNITS[unit]];
  if (type.kind === "INTERVAL_YEAR_MONTH") {
    if (unit === "QUARTER") return (value: number) => ((((value % 12) - 1) / 3) | 0) + 1;
    return months === undefined ? undefined : (value: number) => (unit === "MONTH" ? value % 12 : value / months) | 0;
  }
  if (type.kind === "INTERVAL_DAY_TIME") {
    if (unit === "DAY") return (value: number) => (value / MILLIS_PER_DAY) | 0;
    return ofClock && ((value: number) => ofClock(value, 0));
  }
  if (!isTimePoint(type)) return undefined;
  const local = localMillis(type, timeZone);
  if (ofClock) return (value: Timestamp) => ofClock(floorMod(local(value), MILLIS_PER_DAY), nanosOf(value));
  if (unit === "EPOCH") return (value: Timestamp) => Math.trunc(local(value) / 1000) + 0;
  return ofDate && type.kind !== "TIME" ? (value: Timestamp) => ofDate(dayOf(local(value))) : undefined;
}

function field(name: string, unit: string, description: string): BuiltIn {
  return {
    name,
    signature: `${name}(time)`,
    description,
    accepts: (args) => (args.length === 1 && extractor(unit, args[0].type, "UTC") ? args : undefined),
    rewrite: ([time], call) => call("EXTRACT", symbol(unit), time),
  };
}

/** The arguments of `FLOOR(time TO unit)`. */
export function timeWithUnit(args: Args): Args | undefined {
  const fitted = takes(timePoint, keyword)(args);
  if (fitted === undefined) return undefined;
  const size = FIXED_UNITS[unitOf(args[1])] ?? (MONTH_UNITS[unitOf(args[1])] && Number.POSITIVE_INFINITY);
  return size && (args[0].type.kind !== "TIME" || size < MILLIS_PER_DAY) ? fitted : undefined;
}

/** Rounds days to a unit longer than a day. A century starts in its year 1. */
function dateRounder(unit: string, up: boolean): (days: number) => number {
  const months = MONTH_UNITS[unit];
  if (months === undefined) return (days) => (up ? days + 7 - isoWeekday(days) : days - (isoWeekday(days) % 7));
  return (days) => {
    const month = monthOf(days);
    const start = month - floorMod(month - (months > 120 ? 12 : 0), months);
    return firstDayOf(up && firstDayOf(start) !== days ? start + months : start);
  };
}

export function timeRounder(
  { args, type }: Call,
  rounding: "floor" | "ceiling",
  environment: Environment,
): Implementation {
  const [unit, up] = [unitOf(args[1]), rounding === "ceiling"];
  const size = unit === "WEEK" ? undefined : FIXED_UNITS[unit];
  const roundDays = dateRounder(unit, up);
  const round = (millis: number, nanos: number): number => {
    if (size === undefined) return roundDays(dayOf(millis)) * MILLIS_PER_DAY;
    return (
      (up ? Math.ceil((size === 1 && nanos > 0 ? millis + 1 : millis) / size) : Math.floor(millis / size)) * size + 0
    );
  };
  if (type.kind === "DATE")
    return size === undefined ? roundDays : (days: number) => days + Number(up && unit === "DAY");
  if (!isTimestamp(type)) return (millis: number) => round(millis, 0);
  const zone = zoneOf(type.kind === "TIMESTAMP_LTZ" ? environment.timeZone : "UTC");
  return (value: Timestamp) => {
    // Flink goes back to an instant with the offset that it started from, even across a change of the clocks.
    const millis = millisOf(value);
    const offset = zone.offsetAt(millis);
    return timestampOf(round(millis + offset, nanosOf(value)) - offset, 0, type.precision);
  };
}

const isCountable = (unit: string): boolean => unit in FIXED_UNITS || (MONTH_UNITS[unit] ?? 13) <= 12;

function add([unitArg, count, time]: Args, call: MakeCall): Expression {
  const unit = unitOf(unitArg);
  const millis = FIXED_UNITS[unit];
  const one = millis ? literal(millis, INTERVAL_DAY_TIME) : literal(MONTH_UNITS[unit] ?? 0, INTERVAL_YEAR_MONTH);
  const { type } = time;
  const needsClock = type.kind === "DATE" && millis !== undefined && millis < MILLIS_PER_DAY;
  const needsMillis = isTimestamp(type) && millis === 1 && type.precision < 3;
  const start = needsClock
    ? coerce(time, timestampType(6))
    : needsMillis
      ? coerce(time, { ...type, precision: 3 })
      : time;
  return call("+", start, call("*", one, count));
}

const SUBSECONDS: Readonly<Record<string, number | undefined>> = {
  MILLISECOND: 1e3,
  MICROSECOND: 1e6,
  NANOSECOND: 1e9,
};

function difference({ args: [unitArg, from, to] }: Call): Implementation {
  const unit = unitOf(unitArg);
  const [start, end] = [localMillis(from.type, "UTC"), localMillis(to.type, "UTC")];
  const [months, perSecond, size = 1] = [MONTH_UNITS[unit], SUBSECONDS[unit], FIXED_UNITS[unit]];
  return (_: string, a: Timestamp, b: Timestamp) => {
    if (months) return (monthsBetween(start(a), end(b)) / months) | 0;
    if (perSecond === undefined) return ((end(b) - start(a)) / size) | 0;
    // Flink counts these units in whole seconds.
    const seconds = ((end(b) - start(a)) / 1000) | 0;
    return unit === "NANOSECOND" ? multiplyExact(seconds, perSecond) : Math.imul(seconds, perSecond);
  };
}

/** A period's ends in order. Its second part may be its length. */
function period(start: Expression, second: Expression, call: MakeCall): Args {
  const end = isInterval(second.type) ? call("+", start, second) : second;
  const ordered = call("<=", start, end);
  return [call("CASE", ordered, start, end), call("CASE", ordered, end, start)];
}

export const timeFields: readonly BuiltIn[] = [
  {
    name: "EXTRACT",
    signature: "EXTRACT(unit FROM time) | EXTRACT(unit FROM interval)",
    description: `One field: ${Object.keys({ ...DATE_FIELDS, ...CLOCK_FIELDS }).join(", ")} or EPOCH. An instant is read as a local time, for EPOCH too.`,
    accepts: (args) => takes(keyword, anything)(args) && extractor(unitOf(args[0]), args[1].type, "UTC") && args,
    returns: BIGINT,
    inline([, value], { args }, generator) {
      return `${generator.constant(extractor(unitOf(args[0]), args[1].type, generator.environment.timeZone))}(${value})`;
    },
  },
  field("YEAR", "YEAR", "The year."),
  field("QUARTER", "QUARTER", "The quarter, from 1 to 4."),
  field("MONTH", "MONTH", "The month, from 1 to 12."),
  field("WEEK", "WEEK", "The ISO week, from 1 to 53."),
  field("DAYOFYEAR", "DOY", "The day of the year, from 1 to 366."),
  field("DAYOFMONTH", "DAY", "The day of the month, from 1 to 31."),
  field("DAYOFWEEK", "DOW", "The day of the week, from 1 for Sunday to 7."),
  field("HOUR", "HOUR", "The hour, from 0 to 23."),
  field("MINUTE", "MINUTE", "The minute, from 0 to 59."),
  field("SECOND", "SECOND", "The second, from 0 to 59."),
  {
    name: "LAST_DAY",
    signature: "LAST_DAY(date)",
    description: "The last day of the date's month.",
    accepts: (args) => takes(dated)(args)?.map((arg) => coerce(arg, DATE)),
    returns: DATE,
    run(days: number) {
      const { year, month, day } = civilDateOf(days);
      return days - day + daysInMonth(year, month);
    },
  },
  {
    name: "TIMESTAMPADD",
    signature: "TIMESTAMPADD(unit, count, time)",
    description: "Adds a count of units, from MILLISECOND to YEAR.",
    accepts: (args) =>
      args.length === 3 && isCountable(unitOf(args[0])) ? takes(keyword, long, timePoint)(args) : undefined,
    rewrite: add,
  },
  {
    name: "TIMESTAMPDIFF",
    signature: "TIMESTAMPDIFF(unit, from, to)",
    description: "The whole units from one date or timestamp to another. Units below SECOND count only whole seconds.",
    accepts(args) {
      const fitted = takes(keyword, dated, dated)(args);
      if (!fitted || !(isCountable(unitOf(args[0])) || unitOf(args[0]) in SUBSECONDS)) return undefined;
      const instant = fitted.find((arg) => arg.type.kind === "TIMESTAMP_LTZ");
      return instant ? [fitted[0], ...fitted.slice(1).map((arg) => coerce(arg, instant.type))] : fitted;
    },
    returns: ([unit]) => (unitOf(unit) === "NANOSECOND" ? BIGINT : INT),
    prepare: difference,
  },
  {
    name: "TIME BETWEEN",
    signature: "(to - from) DAY [TO SECOND] | (to - from) MONTH",
    description: "The interval between two dates or timestamps: whole months for YEAR and MONTH, or else milliseconds.",
    accepts: takes(keyword, dated, dated),
    returns: ([unit]) => (MONTH_UNITS[unitOf(unit)] ? INTERVAL_YEAR_MONTH : INTERVAL_DAY_TIME),
    prepare({ args: [, to, from], type }, { timeZone }) {
      const zone = from.type.kind === to.type.kind ? "UTC" : timeZone;
      const [start, end] = [localMillis(from.type, zone), localMillis(to.type, zone)];
      if (type.kind === "INTERVAL_DAY_TIME") return (_: string, b: Timestamp, a: Timestamp) => end(b) - start(a);
      return (_: string, b: Timestamp, a: Timestamp) => monthsBetween(start(a), end(b));
    },
  },
  {
    name: "OVERLAPS",
    signature: "(start, end or interval) OVERLAPS (start, end or interval)",
    description: "Whether two periods share a moment, their ends included.",
    accepts: takes(timePoint, anything, timePoint, anything),
    rewrite([a, b, c, d], call) {
      const [first, second] = [period(a, b, call), period(c, d, call)];
      return call("AND", call(">=", first[1], second[0]), call(">=", second[1], first[0]));
    },
  },
];

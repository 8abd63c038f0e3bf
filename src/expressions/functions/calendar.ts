/** Calendar arithmetic on dates, times and timestamps. */
import {
  civilDateOf,
  daysInMonth,
  daysOf,
  floorMod,
  MILLIS_PER_DAY,
  MILLIS_PER_HOUR,
  MILLIS_PER_MINUTE,
  MILLIS_PER_SECOND,
  millisOf,
  nanosOf,
  type Timestamp,
  timestampOf,
} from "../../core/time.ts";
import { isTimestamp, type SqlType } from "../../core/types.ts";
import { ofKind } from "../definition.ts";

export const isTimePoint = ofKind("DATE", "TIME", "TIMESTAMP", "TIMESTAMP_LTZ");

/** The units of a fixed length, in milliseconds. */
export const FIXED_UNITS: Readonly<Record<string, number | undefined>> = {
  WEEK: 7 * MILLIS_PER_DAY,
  DAY: MILLIS_PER_DAY,
  HOUR: MILLIS_PER_HOUR,
  MINUTE: MILLIS_PER_MINUTE,
  SECOND: MILLIS_PER_SECOND,
  MILLISECOND: 1,
};

/** The other units, in months. */
export const MONTH_UNITS: Readonly<Record<string, number | undefined>> = {
  MILLENNIUM: 12_000,
  CENTURY: 1200,
  DECADE: 120,
  YEAR: 12,
  QUARTER: 3,
  MONTH: 1,
};

export const dayOf = (millis: number): number => Math.floor(millis / MILLIS_PER_DAY);

/** Months since the year 0. */
export function monthOf(days: number): number {
  const { year, month } = civilDateOf(days);
  return year * 12 + month - 1;
}

export const firstDayOf = (months: number): number => daysOf(Math.floor(months / 12), floorMod(months, 12) + 1, 1);

/** Keeps the day, or takes the last day of a shorter month. */
function addMonthsToDate(days: number, months: number): number {
  const target = monthOf(days) + months;
  const length = daysInMonth(Math.floor(target / 12), floorMod(target, 12) + 1);
  return firstDayOf(target) + Math.min(civilDateOf(days).day, length) - 1;
}

const addMonths = (millis: number, months: number): number =>
  addMonthsToDate(dayOf(millis), months) * MILLIS_PER_DAY + floorMod(millis, MILLIS_PER_DAY);

/** The most months that can be added to one day without passing another. */
function monthsBetweenDays(from: number, to: number): number {
  if (to < from) return 0 - monthsBetweenDays(to, from);
  const months = monthOf(to) - monthOf(from);
  return addMonthsToDate(from, months) > to ? months - 1 : months;
}

/** Between two times in milliseconds. Flink takes a month off for an earlier time of day, also when counting backwards. */
export function monthsBetween(from: number, to: number): number {
  const months = monthsBetweenDays(dayOf(from), dayOf(to));
  const reached = addMonths(from, months);
  return dayOf(reached) === dayOf(to) && reached > to ? months - 1 : months;
}

/** Adds an interval's value to a time's, or is undefined where plain `+` does. An instant's months are those of UTC. */
export function shifter(time: SqlType, interval: SqlType): ((value: never, amount: number) => Timestamp) | undefined {
  const byMonths = interval.kind === "INTERVAL_YEAR_MONTH";
  if (time.kind === "DATE") {
    return byMonths ? addMonthsToDate : (days: number, millis) => days + Math.trunc(millis / MILLIS_PER_DAY);
  }
  if (!isTimestamp(time))
    return (value: number, millis) => (byMonths ? value : floorMod(value + millis, MILLIS_PER_DAY));
  if (time.precision <= 3) return byMonths ? addMonths : undefined;
  if (!byMonths) return (value: bigint, millis) => value + BigInt(millis) * 1_000_000n;
  return (value: bigint, months) => timestampOf(addMonths(millisOf(value), months), nanosOf(value), 9);
}

/** From 1 for Monday to 7 for Sunday. */
export const isoWeekday = (days: number): number => floorMod(days + 3, 7) + 1;

export const dayOfYear = (days: number): number => days - daysOf(civilDateOf(days).year, 1, 1) + 1;

/** An ISO week belongs to the year of its Thursday. */
export const thursdayOf = (days: number): number => days - isoWeekday(days) + 4;

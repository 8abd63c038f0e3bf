/** The proleptic Gregorian calendar, and dates, times and timestamps as text. Nothing here knows about zones. */

export const MILLIS_PER_SECOND = 1000;
export const MILLIS_PER_MINUTE = 60_000;
export const MILLIS_PER_HOUR = 3_600_000;
export const MILLIS_PER_DAY = 86_400_000;

/** A TIMESTAMP or TIMESTAMP_LTZ: milliseconds up to precision 3, and nanoseconds beyond. */
export type Timestamp = number | bigint;

export interface CivilDate {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  readonly day: number;
}

/** A remainder that is never negative. */
export const floorMod = (value: number, divisor: number): number => value - Math.floor(value / divisor) * divisor;

/** Days since 1970. Years are counted from March here, which puts the leap day last. */
export function daysOf(year: number, month: number, day: number): number {
  const y = month <= 2 ? year - 1 : year;
  const dayOfYear = Math.floor((153 * (month <= 2 ? month + 9 : month - 3) + 2) / 5) + day - 1;
  return y * 365 + Math.floor(y / 4) - Math.floor(y / 100) + Math.floor(y / 400) + dayOfYear - 719_468;
}

export function civilDateOf(days: number): CivilDate {
  const era = Math.floor((days + 719_468) / 146_097);
  const dayOfEra = (days + 719_468 - era * 146_097) | 0;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const fromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9;
  const day = dayOfYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  return { year: era * 400 + yearOfEra + (month <= 2 ? 1 : 0), month, day };
}

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

/** The whole milliseconds of a timestamp, rounded down. */
export function millisOf(value: Timestamp): number {
  if (typeof value === "number") return value;
  return Number((value < 0n ? value - 999_999n : value) / 1_000_000n);
}

/** The nanoseconds that `millisOf` leaves out. */
export function nanosOf(value: Timestamp): number {
  return typeof value === "number" ? 0 : floorMod(Number(value % 1_000_000n), 1_000_000);
}

const STEPS = [1000, 100, 10, 1, 100_000, 10_000, 1000, 100, 10, 1];

/** The timestamp of a precision, cut to it, from milliseconds and the nanoseconds after them. */
export function timestampOf(millis: number, nanos: number, precision: number): Timestamp {
  if (precision === 3) return millis;
  if (precision < 3) return millis - floorMod(millis, STEPS[precision]);
  return BigInt(millis) * 1_000_000n + BigInt(nanos - (nanos % STEPS[precision]));
}

const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, "0"));

// Rows come in runs of one day, so the last date is worth keeping.
let lastDays = 0;
let lastDate = "1970-01-01";

export function formatDate(days: number): string {
  if (days !== lastDays) {
    const { year, month, day } = civilDateOf(days);
    const digits = String(Math.abs(year)).padStart(4, "0");
    lastDate = `${year < 0 ? "-" : ""}${digits}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
    lastDays = days;
  }
  return lastDate;
}

/** `HH:mm:ss`, and `precision` digits of the fraction. */
export function formatTime(millis: number, precision: number, nanos = 0): string {
  const seconds = (millis / 1000) | 0;
  const clock = `${TWO_DIGITS[(seconds / 3600) | 0]}:${TWO_DIGITS[((seconds / 60) | 0) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  if (precision === 0) return clock;
  const fraction = millis % 1000;
  if (precision === 3) return `${clock}.${TWO_DIGITS[(fraction / 10) | 0]}${fraction % 10}`;
  return `${clock}.${String(1e9 + fraction * 1e6 + nanos).slice(1, precision + 1)}`;
}

/** `yyyy-MM-dd HH:mm:ss`, and `precision` digits of the fraction. */
export function formatTimestamp(value: Timestamp, precision: number, separator = " "): string {
  const millis = millisOf(value);
  const days = Math.floor(millis / MILLIS_PER_DAY);
  return formatDate(days) + separator + formatTime(millis - days * MILLIS_PER_DAY, precision, nanosOf(value));
}

/** Days since 1970, or undefined if there is no such date. */
export function checkedDays(year: number, month: number, day: number): number | undefined {
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month)
    ? daysOf(year, month, day)
    : undefined;
}

/** The nanoseconds that the digits after a decimal point stand for. */
export const fractionNanos = (digits = ""): number => Number(digits.slice(0, 9).padEnd(9, "0"));

const DATE_TEXT = /^\s*(\d+)(?:-(\d+)(?:-(\d+))?)?(?: .*)?$/s;

/** Reads a DATE as CAST does: the day and the month may be left out, and anything may follow a space. */
export function parseDate(text: string): number | undefined {
  const match = DATE_TEXT.exec(text);
  if (match === null || Number(match[1]) > 9999) return undefined;
  return checkedDays(Number(match[1]), Number(match[2] ?? 1), Number(match[3] ?? 1));
}

const TIME_TEXT = /^\s*(\d+)(?::(\d+)(?::(\d+)(?:\.(\d*))?)?)?\s*$/;

/** Reads a TIME as CAST does, to the millisecond: the seconds and the minutes may be left out. */
export function parseTime(text: string): number | undefined {
  const match = TIME_TEXT.exec(text);
  if (match === null) return undefined;
  const [hour, minute, second] = [Number(match[1]), Number(match[2] ?? 0), Number(match[3] ?? 0)];
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  return ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(fractionNanos(match[4]) / 1e6);
}

const TIMESTAMP_TEXT = /^(\d{4})-(\d\d?)-(\d\d?)(?: (\d\d?):(\d\d?):(\d\d?)(?:\.(\d{0,9}))?)?$/;

/** Reads a TIMESTAMP as CAST does. Like Java, it takes February 30 for the month's last day, and accepts 24:00:00. */
export function parseTimestamp(text: string, precision: number): Timestamp | undefined {
  const match = TIMESTAMP_TEXT.exec(text);
  if (match === null) return undefined;
  const year = Number(match[1]);
  const month = Number(match[2]);
  const day = Number(match[3]);
  const minute = Number(match[5] ?? 0);
  const second = Number(match[6] ?? 0);
  const nanos = fractionNanos(match[7]);
  const seconds = (Number(match[4] ?? 0) * 60 + minute) * 60 + second;
  const days = checkedDays(year, month, Math.min(day, daysInMonth(year, month)));
  if (days === undefined || year === 0 || day > 31 || minute > 59 || second > 59) return undefined;
  if (seconds + nanos / 1e9 > 86_400) return undefined;
  return timestampOf(days * MILLIS_PER_DAY + seconds * 1000 + Math.floor(nanos / 1e6), nanos % 1e6, precision);
}

/** A local time's milliseconds since midnight, cut to so many digits of a second. */
export function timeOfDay(millis: number, precision: number): number {
  const sinceMidnight = floorMod(millis, MILLIS_PER_DAY);
  return sinceMidnight - (sinceMidnight % 10 ** Math.max(0, 3 - precision));
}

import { civilDateOf, daysOf, floorMod, formatTime, MILLIS_PER_DAY } from "../../core/time.ts";
import type { Zone } from "../../core/zones.ts";
import { rememberLast } from "../definition.ts";
import { dayOf, dayOfYear, isoWeekday } from "../functions/calendar.ts";
import { type Dialect, MONTHS, type PatternField, refuseField, splitPattern, WEEKDAYS } from "./date-pattern.ts";

/** A local time, taken apart once for all the fields of a pattern. */
interface Moment {
  readonly days: number;
  readonly year: number;
  readonly month: number;
  readonly day: number;
  /** Since midnight. */
  readonly millis: number;
  readonly nanos: number;
  readonly offset: number;
}

type Writer = (moment: Moment) => string;

/** Writes an instant as the zone's local time. */
export function dateFormatter(
  pattern: string,
  dialect: Dialect,
  zone: Zone,
): (instant: number, nanos?: number) => string {
  const parts = splitPattern(pattern, dialect);
  const writers = parts.map((part): Writer => {
    if ("letter" in part) return writerOf(part, dialect, zone) ?? refuseField(part, pattern);
    return () => ("text" in part ? part.text : "");
  });
  const format = (instant: number, nanos = 0): string => {
    const offset = zone.offsetAt(instant);
    const days = dayOf(instant + offset);
    const { year, month, day } = civilDateOf(days);
    const moment = { days, year, month, day, millis: floorMod(instant + offset, MILLIS_PER_DAY), nanos, offset };
    let text = "";
    for (const write of writers) text += write(moment);
    return text;
  };
  if (parts.some((part) => "letter" in part && FINER_THAN_SECONDS.test(part.letter))) return format;
  // Rows come in runs of one second.
  const formatSecond = rememberLast((second: number) => format(second * 1000));
  return (instant) => formatSecond(Math.floor(instant / 1000));
}

const FINER_THAN_SECONDS = /[SAnN]/;

const hourOf = ({ millis }: Moment): number => Math.floor(millis / 3_600_000);
const nanoOfSecond = ({ millis, nanos }: Moment): number => (millis % 1000) * 1e6 + nanos;
const quarterOf = ({ month }: Moment): number => Math.ceil(month / 3);
const fromSunday = (days: number): number => isoWeekday(days) % 7;
/** A US week belongs to the year of its Saturday. */
const saturdayOf = ({ days }: Moment): number => days - fromSunday(days) + 6;

const NUMBERS: Readonly<Record<string, ((moment: Moment) => number) | undefined>> = {
  y: ({ year }) => (year > 0 ? year : 1 - year),
  u: ({ year }) => year,
  Y: (moment) => civilDateOf(saturdayOf(moment)).year,
  Q: quarterOf,
  q: quarterOf,
  M: ({ month }) => month,
  L: ({ month }) => month,
  w: (moment) => Math.ceil(dayOfYear(saturdayOf(moment)) / 7),
  W: ({ year, month, day }) => Math.ceil((day + fromSunday(daysOf(year, month, 1))) / 7),
  d: ({ day }) => day,
  D: ({ days }) => dayOfYear(days),
  e: ({ days }) => fromSunday(days) + 1,
  c: ({ days }) => fromSunday(days) + 1,
  F: ({ day }) => ((day - 1) % 7) + 1,
  H: hourOf,
  k: (moment) => hourOf(moment) || 24,
  K: (moment) => hourOf(moment) % 12,
  h: (moment) => hourOf(moment) % 12 || 12,
  m: ({ millis }) => Math.floor(millis / 60_000) % 60,
  s: ({ millis }) => Math.floor(millis / 1000) % 60,
  A: ({ millis }) => millis,
  n: nanoOfSecond,
  N: ({ millis, nanos }) => millis * 1e6 + nanos,
};

const LEGACY_NUMBERS: typeof NUMBERS = {
  ...NUMBERS,
  u: ({ days }) => isoWeekday(days),
  F: ({ day }) => Math.ceil(day / 7),
  S: ({ millis }) => millis % 1000,
};

const QUARTERS = ["1st quarter", "2nd quarter", "3rd quarter", "4th quarter"];

function writerOf(field: PatternField, dialect: Dialect, zone: Zone): Writer | undefined {
  const { letter, count } = field;
  const sized = (name: string): string =>
    count < 4 ? name.slice(0, 3) : count === 5 && dialect === "modern" ? name[0] : name;
  if (/[ML]/.test(letter) && count > 2) return ({ month }) => sized(MONTHS[month - 1]);
  if (letter === "E" || (/[ec]/.test(letter) && count > 2)) return ({ days }) => sized(WEEKDAYS[isoWeekday(days) - 1]);
  if (/[Qq]/.test(letter) && count === 3) return (moment) => `Q${quarterOf(moment)}`;
  if (/[Qq]/.test(letter) && count > 3) return (moment) => sized(QUARTERS[quarterOf(moment) - 1]);
  if (letter === "a") return (moment) => (hourOf(moment) < 12 ? "AM" : "PM");
  if (letter === "G" && count < 4) return ({ year }) => (year > 0 ? "AD" : "BC");
  if (letter === "S" && dialect === "modern") return (moment) => String(1e9 + nanoOfSecond(moment)).slice(1, count + 1);
  if (letter === "V" || (letter === "z" && count < 4 && zone.name === "UTC")) return () => zone.name;
  if (/[XxZO]/.test(letter))
    return ({ offset }) =>
      formatOffset(offset, dialect === "legacy" && letter === "Z" ? { letter, count: 1 } : field, dialect);
  const number = (dialect === "legacy" ? LEGACY_NUMBERS : NUMBERS)[letter];
  const isYear = letter === "y" || letter === "Y" || (letter === "u" && dialect === "modern");
  if (number === undefined) return undefined;
  if (isYear && count === 2) return (moment) => String(number(moment) % 100).padStart(2, "0");
  const marksExcess = isYear && count >= 4 && dialect === "modern";
  return (moment) => {
    const digits = String(number(moment));
    return marksExcess && digits.length > count ? `+${digits}` : digits.padStart(count, "0");
  };
}

function formatOffset(offset: number, { letter, count }: PatternField, dialect: Dialect): string {
  const sign = offset < 0 ? "-" : "+";
  const [hours, minutes] = formatTime(Math.abs(offset), 0).split(":");
  if (letter === "O" || (letter === "Z" && count === 4)) {
    if (offset === 0) return "GMT";
    return count === 4
      ? `GMT${sign}${hours}:${minutes}`
      : `GMT${sign}${Number(hours)}${minutes === "00" ? "" : `:${minutes}`}`;
  }
  if (offset === 0 && (letter === "X" || (letter === "Z" && count === 5))) return "Z";
  if (letter !== "Z" && count === 1 && (minutes === "00" || dialect === "legacy")) return sign + hours;
  return `${sign}${hours}${count === 5 || (count === 3 && letter !== "Z") ? ":" : ""}${minutes}`;
}

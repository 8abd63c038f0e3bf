import { daysInMonth, daysOf, fractionNanos, MILLIS_PER_DAY } from "../../core/time.ts";
import { findZone, type Zone } from "../../core/zones.ts";
import { firstDayOf, isoWeekday } from "../functions/calendar.ts";
import {
  type Dialect,
  MONTHS,
  type PatternField,
  type PatternPart,
  refuseField,
  splitPattern,
  WEEKDAYS,
} from "./date-pattern.ts";
import { regexLiteral } from "./java-regex.ts";

/** A local time in milliseconds since 1970, and the zone if the text names one. */
export interface ParsedTime {
  readonly local: number;
  readonly zone: Zone | undefined;
}

/** The numbers that were read, by pattern letter. */
type Fields = Record<string, number | undefined>;

interface Reader {
  readonly source: string;
  /** The letter that it fills, or `zone`. */
  readonly target: string;
  readonly value: (text: string) => number;
}

/** The modern dialect reads the whole text and checks each field. The legacy one reads a prefix and lets fields overflow. */
export function dateParser(pattern: string, dialect: Dialect): (text: string) => ParsedTime | undefined {
  const parts = splitPattern(pattern, dialect);
  const readers: Reader[] = [];
  let open = 0;
  const source = parts.map((part, index) => {
    if ("text" in part) return Array.from(part.text, regexLiteral).join("");
    if ("bracket" in part)
      return part.bracket === "["
        ? ++open && "(?:"
        : open-- > 0
          ? ")?"
          : refuseField({ letter: "]", count: 1 }, pattern);
    const reader = readerOf(part, dialect, isNumber(parts[index + 1])) ?? refuseField(part, pattern);
    readers.push(reader);
    return dialect === "legacy" ? `[ \\t]*(${reader.source})` : `(${reader.source})`;
  });
  const regex = new RegExp(`^${source.join("")}${")?".repeat(open)}${dialect === "modern" ? "$" : ""}`, "u");
  return (text) => {
    const match = regex.exec(text);
    if (match === null) return undefined;
    const fields: Fields = {};
    let zone: Zone | undefined;
    for (const [index, { target, value }] of readers.entries()) {
      const found = match[index + 1];
      if (found === undefined) continue;
      if (target !== "zone") fields[target] = value(found);
      else zone = findZone(found);
      if (target === "zone" && zone === undefined) return undefined;
    }
    const local = dialect === "modern" ? strictMillis(fields) : lenientMillis(fields);
    return local === undefined || !Number.isSafeInteger(local) ? undefined : { local, zone };
  };
}

const isNumber = (part: PatternPart | undefined): boolean =>
  part !== undefined &&
  "letter" in part &&
  (/[yuYdDHkKhmsS]/.test(part.letter) || (/[ML]/.test(part.letter) && part.count < 3));

function nameReader(target: string, names: readonly string[], count: number, dialect: Dialect): Reader {
  const short = names.map((name) => name.slice(0, 3));
  const anyCase = (name: string): string => name.replace(/./g, (c) => `[${c.toLowerCase()}${c.toUpperCase()}]`);
  const forms = dialect === "legacy" ? [...names, ...short].map(anyCase) : count === 4 ? names : short;
  const value = (text: string): number =>
    short.findIndex((name) => name.toLowerCase() === text.slice(0, 3).toLowerCase()) + 1;
  return { source: forms.join("|"), target, value };
}

/** `SimpleDateFormat` puts a year of two digits within the 80 years before now and the 20 after. */
function nearYear(text: string): number {
  const earliest = new Date().getUTCFullYear() - 80;
  return /^\d\d$/.test(text) ? earliest + ((Number(text) - (earliest % 100) + 100) % 100) : Number(text);
}

function readerOf(field: PatternField, dialect: Dialect, numberFollows: boolean): Reader | undefined {
  const { letter, count } = field;
  const target = letter === "L" ? "M" : letter === "u" ? "y" : letter;
  if (target === "M" && count > 2) return nameReader(target, MONTHS, count, dialect);
  if (letter === "E") return nameReader(target, WEEKDAYS, count, dialect);
  if (letter === "a") return nameReader(target, ["AM", "PM"], count, dialect);
  if (/[XxZOVz]/.test(letter)) return { source: zoneSource(field, dialect), target: "zone", value: Number };
  if (!isNumber(field) || letter === "Y" || (letter === "u" && dialect === "legacy")) return undefined;
  if (dialect === "legacy") {
    const source = numberFollows ? `\\d{${count}}` : "-?\\d+(?!\\d)";
    return { source, target, value: letter === "y" && count <= 2 ? nearYear : Number };
  }
  if (letter === "S")
    return { source: `\\d{${count}}`, target, value: (text) => Math.floor(fractionNanos(text) / 1e6) };
  if (target === "y" && count === 2) return { source: "\\d\\d", target, value: (text) => 2000 + Number(text) };
  const isOpenEnded = count === 1 || (target === "y" && count === 3) || (letter === "D" && count === 2);
  return { source: isOpenEnded ? `\\d{${count},}` : `\\d{${count}}`, target, value: Number };
}

function zoneSource({ letter, count }: PatternField, dialect: Dialect): string {
  if (/[VzO]/.test(letter) || (letter === "Z" && count === 4)) return "[A-Za-z][\\w/]*(?:[+-][\\d:]+)?|[+-][\\d:]+";
  if (letter === "Z" && dialect === "legacy") return "[A-Za-z]+(?:[+-][\\d:]+)?|[+-]\\d{4}";
  const hasColon = count === 5 || (count === 3 && letter !== "Z");
  const minutes = hasColon ? ":\\d\\d" : count === 1 && letter !== "Z" ? "(?:\\d\\d)?" : "\\d\\d";
  return `${letter === "X" || (letter === "Z" && count === 5) ? "Z|" : ""}[+-]\\d\\d${minutes}`;
}

const clockMillis = (hour: number, { m = 0, s = 0, S = 0 }: Fields): number => ((hour * 60 + m) * 60 + s) * 1000 + S;

function lenientMillis(fields: Fields): number {
  const { y = 1970, M = 1, d = 1, D, H, k, K, h = 0, a = 1 } = fields;
  const days = D === undefined ? firstDayOf(y * 12 + M - 1) + d - 1 : daysOf(y, 1, 1) + D - 1;
  const hour = H ?? (k === 24 ? 0 : k) ?? (K ?? (h === 12 ? 0 : h)) + (a - 1) * 12;
  return days * MILLIS_PER_DAY + clockMillis(hour, fields);
}

/** A day past the end of its month is the month's last. An hour of the 12-hour clock counts only with AM or PM. */
function strictMillis(fields: Fields): number | undefined {
  const { y = 1970, M = 1, d = 1, D, E, H, k, K, h, a, m = 0, s = 0 } = fields;
  const halfDayHour = K ?? (h === undefined ? undefined : h % 12);
  const hour =
    H ?? (k === 24 ? 0 : k) ?? (halfDayHour === undefined || a === undefined ? 0 : halfDayHour + (a - 1) * 12);
  const millis = clockMillis(hour, fields);
  if (y < 1 || M < 1 || M > 12 || d < 1 || d > 31 || m > 59 || s > 59 || millis > MILLIS_PER_DAY) return undefined;
  if ((h ?? 0) > 12 || (K ?? 0) > 11) return undefined;
  const days = D === undefined ? daysOf(y, M, Math.min(d, daysInMonth(y, M))) : daysOf(y, 1, 1) + D - 1;
  if (D === 0 || days >= daysOf(y + 1, 1, 1)) return undefined;
  return E !== undefined && fields.y && fields.d && E !== isoWeekday(days) ? undefined : days * MILLIS_PER_DAY + millis;
}

import { QueryError } from "./errors.ts";
import { nearest } from "./nearest.ts";
import { MILLIS_PER_DAY, millisOf, type Timestamp } from "./time.ts";

/** Converts between instants and a zone's local times, both counted from 1970. */
export class Zone {
  readonly name: string;
  /** The milliseconds that local time is ahead of UTC at an instant. */
  readonly offsetAt: (instant: number) => number;

  constructor(name: string, offsetAt: (instant: number) => number) {
    this.name = name;
    this.offsetAt = offsetAt;
  }

  toLocal<T extends Timestamp>(instant: T): T {
    return shift(instant, this.offsetAt(millisOf(instant)));
  }

  /** As in `java.time`, a skipped local time moves on by the gap, and a repeated one is by default the earlier. */
  toInstant<T extends Timestamp>(local: T, repeated: "earlier" | "later" = "earlier"): T {
    const millis = millisOf(local);
    const before = this.offsetAt(millis - MILLIS_PER_DAY);
    const after = this.offsetAt(millis + MILLIS_PER_DAY);
    if (before === after || this.offsetAt(millis - after) !== after) return shift(local, -before);
    return shift(local, repeated === "earlier" && this.offsetAt(millis - before) === before ? -before : -after);
  }
}

function shift<T extends Timestamp>(value: T, millis: number): T {
  if (millis === 0) return value;
  return (typeof value === "number" ? value + millis : BigInt(value) + BigInt(millis) * 1_000_000n) as T;
}

const OFFSET = /^(?:GMT|UTC|UT)?(?:([+-])(\d\d?)(?::?(\d\d)(?::?(\d\d))?)?)?$/;

/** The milliseconds of `+02:00`, `GMT-8` or `Z`, or undefined if the text is not an offset. */
export function parseOffset(text: string): number | undefined {
  if (text === "Z") return 0;
  const match = text === "" ? null : OFFSET.exec(text);
  if (match === null) return undefined;
  const [hours, minutes, seconds] = [match[2], match[3], match[4]].map((part) => Number(part ?? 0));
  if (hours > 18 || minutes > 59 || seconds > 59) return undefined;
  return (match[1] === "-" ? -1000 : 1000) * ((hours * 60 + minutes) * 60 + seconds) + 0;
}

/** Both caches can be fed by rows, so they start again when they are this large. */
const MOST_CACHED = 10_000;
const zones = new Map<string, Zone | undefined>();

/** A region such as `Europe/Berlin` or a fixed offset such as `GMT+08:00`; undefined if the name is neither. */
export function findZone(name: string): Zone | undefined {
  if (!zones.has(name)) {
    if (zones.size === MOST_CACHED) zones.clear();
    const offset = parseOffset(name);
    const offsetAt = offset === undefined ? regionOffsets(name) : () => offset;
    zones.set(name, offsetAt && new Zone(name, offsetAt));
  }
  return zones.get(name);
}

export function zoneOf(name: string): Zone {
  const zone = findZone(name);
  if (zone !== undefined) return zone;
  const known = nearest(name, Intl.supportedValuesOf("timeZone"));
  throw new QueryError(`unknown time zone '${name}'`, {
    hint: known ? `did you mean '${known}'?` : "name a region such as 'Europe/Berlin' or an offset such as 'GMT+02:00'",
  });
}

const LAST_DATE = 8.64e15;

/** Asking Intl takes microseconds, so it is asked once per day, and a day's change of offset is found by bisection. */
function regionOffsets(timeZone: string): Zone["offsetAt"] | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return undefined;
  }
  const ask = (instant: number): number => {
    const text = format.format(Math.max(-LAST_DATE, Math.min(LAST_DATE, instant)));
    return parseOffset(text.slice(text.indexOf("GMT"))) ?? 0;
  };
  const days = new Map<number, { readonly before: number; readonly change: number; readonly after: number }>();
  return (instant) => {
    const day = Math.floor(instant / MILLIS_PER_DAY);
    let offsets = days.get(day);
    if (offsets === undefined) {
      let [low, change] = [day * MILLIS_PER_DAY, (day + 1) * MILLIS_PER_DAY];
      const [before, after] = [ask(low), ask(change)];
      while (before !== after && change - low > 1) {
        const middle = low + Math.floor((change - low) / 2);
        if (ask(middle) === before) low = middle;
        else change = middle;
      }
      offsets = { before, change, after };
      if (days.size === MOST_CACHED) days.clear();
      days.set(day, offsets);
    }
    return instant < offsets.change ? offsets.before : offsets.after;
  };
}

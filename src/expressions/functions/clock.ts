import { floorMod, MILLIS_PER_DAY } from "../../core/time.ts";
import {
  DATE,
  isTimestamp,
  nullable,
  type SqlType,
  timestampLtzType,
  timestampType,
  timeType,
} from "../../core/types.ts";
import { zoneOf } from "../../core/zones.ts";
import { type BuiltIn, parameter, takes } from "../definition.ts";
import { dayOf } from "./calendar.ts";

const INSTANT = timestampLtzType(3);

/** In batch mode the clock is read once per query, unless the function is `perRow`. */
function reading(signature: string, type: SqlType, description: string, perRow = false): BuiltIn {
  return {
    name: signature.replace("()", ""),
    signature,
    description,
    accepts: takes(),
    returns: type,
    volatile: true,
    emit(_, generator) {
      const { startedAt, timeZone } = generator.environment;
      const zone = zoneOf(type === INSTANT ? "UTC" : timeZone);
      const valueAt = (instant: number): number => {
        const local = zone.toLocal(instant);
        return type.kind === "DATE" ? dayOf(local) : type.kind === "TIME" ? floorMod(local, MILLIS_PER_DAY) : local;
      };
      if (startedAt !== undefined && !perRow) return generator.constant(valueAt(startedAt));
      return `${generator.constant(valueAt)}(${generator.now()})`;
    },
  };
}

export const clock: readonly BuiltIn[] = [
  reading("CURRENT_TIMESTAMP", INSTANT, "The present instant: for each row when streaming, and once in batch mode."),
  reading("NOW()", INSTANT, "The same as CURRENT_TIMESTAMP."),
  reading("CURRENT_ROW_TIMESTAMP()", INSTANT, "The present instant, for each row in batch mode too.", true),
  reading("PROCTIME()", INSTANT, "The processing time. As a computed column it is a time attribute.", true),
  reading("LOCALTIMESTAMP", timestampType(3), "The present date and time in the session's zone."),
  reading("CURRENT_DATE", DATE, "Today in the session's zone."),
  reading("CURRENT_TIME", timeType(0), "The time of day in the session's zone."),
  reading("LOCALTIME", timeType(0), "The same as CURRENT_TIME."),
  {
    name: "CURRENT_WATERMARK",
    signature: "CURRENT_WATERMARK(time_attribute)",
    description: "The watermark that has reached this point of the query, or NULL before the first one.",
    accepts: takes(parameter(isTimestamp)),
    returns: ([{ type }]) => nullable(type.kind === "TIMESTAMP" ? timestampType(3) : INSTANT),
    nulls: "handled",
    volatile: true,
    prepare: (_, environment) => () => {
      const watermark = environment.watermark?.() ?? Number.NEGATIVE_INFINITY;
      return Number.isSafeInteger(watermark) ? watermark : null;
    },
  },
];

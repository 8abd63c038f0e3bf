/** Writes the commonest types straight to bytes. What a writer gives is the text that `scalarPrinter` gives. */
import { formatDate, MILLIS_PER_DAY } from "../../core/time.ts";
import { isInteger, type SqlType } from "../../core/types.ts";
import type { Exact, Value } from "../../core/values.ts";
import { FOUR_DIGITS, type OutputBuffer, wordsOf } from "../output-buffer.ts";
import { type Printing, scalarPrinter } from "./print.ts";

/** Writes a value that is not NULL. */
export type Writer = (out: OutputBuffer, value: Value) => void;

const [COLON, POINT, ZERO, UPPER_Z] = Buffer.from(":.0Z");

export function scalarWriter(type: SqlType, printing: Printing): Writer {
  if (isInteger(type)) return (out, value) => out.integer(value as Exact);
  const print = scalarPrinter(type, printing);
  const printed: Writer = (out, value) => out.text(print(value));
  if ((type.kind !== "TIMESTAMP" && type.kind !== "TIMESTAMP_LTZ") || type.precision > 3) return printed;
  const isZoned = type.kind === "TIMESTAMP_LTZ";
  if (printing.style === "flink") return timestampWriter(printing.separator, undefined, isZoned, printed);
  return isZoned && printing.timeZone !== "UTC"
    ? printed
    : timestampWriter(printing.separator, type.precision, false, printed);
}

/** Without a `precision`, the fraction is as short as it can be. `rare` writes a year that has not four digits. */
function timestampWriter(separator: string, precision: number | undefined, withZ: boolean, rare: Writer): Writer {
  // Rows come in runs of one day, so its text is kept.
  let dayStart = Number.POSITIVE_INFINITY;
  let date = [0, 0, 0];
  return (out, value) => {
    let sinceMidnight = (value as number) - dayStart;
    if (sinceMidnight < 0 || sinceMidnight >= MILLIS_PER_DAY) {
      const days = Math.floor((value as number) / MILLIS_PER_DAY);
      const text = formatDate(days) + separator;
      if (text.length !== 11) return rare(out, value);
      date = wordsOf(text);
      dayStart = days * MILLIS_PER_DAY;
      sinceMidnight = (value as number) - dayStart;
    }
    const seconds = ((sinceMidnight | 0) / 1000) | 0;
    const at = out.reserve(24);
    const { bytes, view } = out;
    view.setInt32(at, date[0]);
    view.setInt32(at + 4, date[1]);
    view.setInt32(at + 8, date[2]);
    view.setInt16(at + 11, FOUR_DIGITS[(seconds / 3600) | 0]);
    view.setInt16(at + 14, FOUR_DIGITS[((seconds / 60) | 0) % 60]);
    view.setInt16(at + 17, FOUR_DIGITS[seconds % 60]);
    view.setInt32(at + 19, FOUR_DIGITS[(sinceMidnight | 0) % 1000]);
    bytes[at + 13] = bytes[at + 16] = COLON;
    bytes[at + 19] = POINT;
    let end = at + 20 + (precision ?? 3);
    if (precision === undefined) while (bytes[end - 1] === ZERO) end--;
    if (end === at + 20) end--;
    if (withZ) bytes[end++] = UPPER_Z;
    out.length = end;
  };
}

import type { Notify } from "../core/errors.ts";
import { Options } from "../formats/options.ts";
import type { ConnectorTable } from "../plan/table.ts";

/** Read by the engine for every table, or of use only on a cluster. */
const EVERY_TABLE = String.raw`connector$|columns\.inferred$|scan\.watermark\.|(?:scan|sink)\.parallelism$`;

/** A table's options, after a warning for each that is neither `known` nor starts with one of the `accepted` patterns. */
export function checkedOptions(
  table: ConnectorTable,
  known: readonly string[],
  accepted: readonly string[],
  notify: Notify,
): Options {
  const options = new Options(table.options);
  options.warnOfUnknown(known, new RegExp(`^(?:${[EVERY_TABLE, ...accepted].join("|")})`), notify);
  return options;
}

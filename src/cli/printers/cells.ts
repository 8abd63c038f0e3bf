import type { Settings } from "../../core/settings.ts";
import { formatBytes, textOf } from "../../core/text.ts";
import type { Field } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";

/** A row's values as people read them: as a cast to STRING gives them, but with bytes in hex. */
export function cellsOf(columns: readonly Field[], { timeZone }: Settings, nullText: string): (row: Row) => string[] {
  const texts = columns.map(({ type }) => textOf(type, timeZone, formatBytes));
  return (row) => texts.map((text, index) => (row[index] === null ? nullText : text(row[index])));
}

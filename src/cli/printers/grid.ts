import { counted } from "../../core/counted.ts";
import type { Settings } from "../../core/settings.ts";
import { type Field, isNumeric, isTimestamp, type SqlType } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";
import { visible } from "../../core/visible.ts";
import { cut, widthOf } from "../terminal-text.ts";
import { cellsOf } from "./cells.ts";

/** Null for NULL, which looks different from the string 'NULL'. */
export type Cells = readonly (string | null)[];

export const NULL_TEXT = "NULL";

export function gridCells(
  columns: readonly Field[],
  settings: Settings,
  printable: (text: string) => string = visible,
): (row: Row) => Cells {
  const cells = cellsOf(columns, settings, NULL_TEXT);
  return (row) => cells(row).map((text, index) => (row[index] === null ? null : printable(text)));
}

/** Part of a number or a time would mislead, so these are shown whole or not at all. */
const isIndivisible = (type: SqlType): boolean =>
  isNumeric(type) || isTimestamp(type) || type.kind === "DATE" || type.kind === "TIME";

/** Sizes the columns of a boxed table by the values that it has seen. */
export class Grid {
  readonly names: readonly string[];
  readonly numeric: readonly boolean[];
  readonly #indivisible: readonly boolean[];
  readonly #narrowest: number;
  readonly #widest: number[];

  /** A table that wraps its values loses nothing in a narrow column. */
  constructor(columns: readonly Field[], wraps = false) {
    this.names = columns.map(({ name }) => visible(name));
    this.numeric = columns.map(({ type }) => isNumeric(type));
    this.#indivisible = wraps ? this.numeric : columns.map(({ type }) => isIndivisible(type));
    this.#narrowest = wraps ? 5 : 8;
    this.#widest = columns.map(() => 0);
  }

  /** True if a column has grown. It then grows by `spare` more, so that it need not do so again soon. */
  measure(cells: Cells, spare = 0): boolean {
    let grown = false;
    for (const [index, cell] of cells.entries()) {
      const width = widthOf(cell ?? NULL_TEXT);
      if (width <= this.#widest[index]) continue;
      const outgrown = width > widthOf(this.names[index]);
      this.#widest[index] = width + (outgrown ? spare : 0);
      grown ||= outgrown;
    }
    return grown;
  }

  /** The widest text is narrowed first. If that is not enough the last columns are left out, and have no width. */
  fit(terminalWidth: number | undefined): number[] {
    const wanted = this.names.map((name, index) => Math.max(widthOf(name), this.#widest[index]));
    if (!terminalWidth) return wanted;
    const within = (limit: number): number[] =>
      wanted.map((width, index) =>
        Math.min(width, this.#indivisible[index] ? Math.max(limit, this.#widest[index]) : limit),
      );
    const fits = (widths: readonly number[]): boolean =>
      widths.reduce((sum, width) => sum + width + 3, 1) <= terminalWidth;
    const narrowest = within(this.#narrowest);
    let shown = wanted.length;
    while (shown > 1 && !fits(narrowest.slice(0, shown))) shown--;
    let limit = terminalWidth;
    while (limit > this.#narrowest && !fits(within(limit).slice(0, shown))) limit--;
    return within(limit).slice(0, shown);
  }

  /** A line that names the columns which `fit` left out, if any. */
  leftOut(widths: readonly number[], terminalWidth: number | undefined): string[] {
    const names = this.names.slice(widths.length);
    if (names.length === 0 || !terminalWidth) return [];
    return [cut(`no room for ${counted(names.length, "more column")}: ${names.join(", ")}`, terminalWidth, "…")];
  }
}

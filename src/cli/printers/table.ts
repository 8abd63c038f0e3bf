import { ROW_KIND_SYMBOLS, type RowKind } from "../../core/changes.ts";
import type { Settings } from "../../core/settings.ts";
import { isNumeric } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";
import { visible } from "../../core/visible.ts";
import type { Ending, ResultShape } from "../../session/index.ts";
import { cut, padEnd, padStart, widthOf } from "../terminal-text.ts";
import { cellsOf } from "./cells.ts";
import type { Layout } from "./layout.ts";

/** How many rows size the columns. */
const SAMPLE = 1000;
const NARROWEST = 4;

/**
 * A boxed table that can start before its last row is known, which a table library cannot. The first rows size the
 * columns; a wider value later widens its column from there on. Only a terminal's width ever cuts a value.
 */
export class TableLayout implements Layout {
  readonly header = "";
  readonly #names: readonly string[];
  readonly #numeric: readonly boolean[];
  readonly #cells: (row: Row, kind: RowKind) => string[];
  readonly #room: number;
  readonly #wanted: number[];
  /** Undefined until the top of the table has been printed. */
  #widths: number[] | undefined;
  #held: string[][] = [];

  constructor({ columns, changelog }: ResultShape, settings: Settings, terminalWidth: number | undefined) {
    const op = changelog === "append" ? [] : ["op"];
    const cells = cellsOf(columns, settings, "NULL");
    this.#names = [...op, ...columns.map(({ name }) => visible(name))];
    this.#numeric = [...op.map(() => false), ...columns.map(({ type }) => isNumeric(type))];
    this.#cells = (row, kind) => [...op.map(() => ROW_KIND_SYMBOLS[kind]), ...cells(row).map(visible)];
    this.#room = (terminalWidth || Number.POSITIVE_INFINITY) - 3 * this.#names.length - 1;
    this.#wanted = this.#names.map(widthOf);
  }

  row(row: Row, kind: RowKind): string {
    const cells = this.#cells(row, kind);
    let grown = false;
    for (const [index, cell] of cells.entries()) {
      const width = widthOf(cell);
      grown ||= width > this.#wanted[index];
      this.#wanted[index] = Math.max(this.#wanted[index], width);
    }
    if (this.#widths === undefined) return this.#held.push(cells) < SAMPLE ? "" : this.release();
    if (grown) this.#widths = this.#fit();
    return this.#line(cells, this.#widths);
  }

  release(): string {
    if (this.#held.length === 0) return "";
    const held = this.#held;
    const widths = this.#fit();
    this.#held = [];
    this.#widths = widths;
    return this.#top(widths) + held.map((cells) => this.#line(cells, widths)).join("");
  }

  end(ending: Ending): string {
    if (this.#widths !== undefined) return rule("└┴┘", this.#widths);
    return ending === "failed" ? "" : this.#top(this.#fit()) + rule("└┴┘", this.#fit());
  }

  #top(widths: readonly number[]): string {
    return rule("┌┬┐", widths) + this.#line(this.#names, widths) + rule("├┼┤", widths);
  }

  #line(cells: readonly string[], widths: readonly number[]): string {
    const padded = cells.map((cell, index) =>
      (this.#numeric[index] ? padStart : padEnd)(cut(cell, widths[index], "…"), widths[index]),
    );
    return `│ ${padded.join(" │ ")} │\n`;
  }

  /** Narrows the widest columns until the table fits. */
  #fit(): number[] {
    const total = (limit: number): number => this.#wanted.reduce((sum, width) => sum + Math.min(width, limit), 0);
    let limit = Math.max(NARROWEST, Math.min(this.#room, Math.max(...this.#wanted)));
    while (limit > NARROWEST && total(limit) > this.#room) limit--;
    return this.#wanted.map((width) => Math.min(width, limit));
  }
}

const rule = ([left, middle, right]: string, widths: readonly number[]): string =>
  `${left}${widths.map((width) => "─".repeat(width + 2)).join(middle)}${right}\n`;

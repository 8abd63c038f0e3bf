/** The differences from Flink that docs/types.md lists. */
import { EXTREME_TIME_ROWS } from "./expression-data.ts";

/** One value on which the two engines disagree. Row 0 is the type. */
interface Cell {
  readonly expression: string;
  readonly row: number;
  readonly here: string;
  readonly flink: string;
}

const KNOWN: Readonly<Record<string, (cell: Cell) => boolean>> = {
  "last digit of a transcendental function": ({ expression, here, flink }) =>
    /\b(A?(SIN|COS|TAN)[H2]?|COT|EXP|LN|LOG\d*|POWER)\(/.test(expression) &&
    Math.abs(Number(here) - Number(flink)) <= Math.abs(Number(here)) * 1e-14,
  "times before 1970 or after 9999": ({ expression, row, here }) =>
    row > 0 &&
    ((/\b(dt|ts|t0|t9|lz)\b/.test(expression) && EXTREME_TIME_ROWS.includes(row)) || /^19[0-6]\d-/.test(here)),
  "TO_DATE of text that does not fit": ({ expression, here }) => /TO_DATE\(ds, /.test(expression) && here === "<NULL>",
  "text with one stray character as a DECIMAL": ({ expression, row }) =>
    expression.includes("ns AS DECIMAL") && row === 11,
};

export const knownDifference = (cell: Cell): string | undefined => Object.keys(KNOWN).find((name) => KNOWN[name](cell));

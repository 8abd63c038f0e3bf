/** The differences from Flink that docs/types.md lists. */
import { EXTREME_TIME_ROWS } from "./expression-data.ts";

/** One value on which the two engines disagree. Row 0 is the type. */
interface Cell {
  readonly expression: string;
  readonly row: number;
  readonly here: string;
  readonly flink: string;
}

/** Without the digits that two maths libraries may disagree on. */
const roughly = (text: string): string => text.replace(/\d+\.\d{10,}/g, (number) => Number(number).toPrecision(13));

const isBefore1970 = ({ expression, row, here }: Cell): boolean =>
  /^(19[0-6]\d|00\d\d)-|^-6\d{10}$/.test(here) ||
  // These rows hold a time just after the start of 1970, or a negative number.
  (/\b(DAYOFWEEK|EXTRACT)\(.*(TIMESTAMPADD|TO_TIMESTAMP_LTZ)\(/.test(expression) && [7, 8].includes(row));

const KNOWN: Readonly<Record<string, (cell: Cell) => boolean>> = {
  "last digit of a transcendental function": ({ expression, here, flink }) =>
    /\b(A?(SIN|COS|TAN)[H2]?|COT|EXP|LN|LOG\d*|POWER)\(/.test(expression) &&
    (roughly(here) === roughly(flink) || Math.abs(Number(here) - Number(flink)) <= Math.abs(Number(here)) * 1e-14),
  "times before 1970 or after 9999": (cell) =>
    cell.row > 0 &&
    ((/\b(dt|ts|t0|t9|lz)\b/.test(cell.expression) && EXTREME_TIME_ROWS.includes(cell.row)) || isBefore1970(cell)),
  "TO_DATE of text that does not fit": ({ expression, here, flink }) =>
    /TO_DATE\(ds, /.test(expression) && (here === "<NULL>" || flink === "5471-09-27"),
  "text with one stray character as a DECIMAL": ({ expression, row }) =>
    expression.includes("ns AS DECIMAL") && row === 11,
  "a character beyond U+FFFF": ({ expression, here }) =>
    /\b(SPLIT|JSON_QUOTE)\(/.test(expression) && /🙂|\\ud83d/.test(here),
  "a text literal IN longer texts": ({ expression, row }) => row > 0 && /\('\w*' IN \([^']/.test(expression),
  "GREATEST and LEAST of an instant and a local time": ({ expression, row }) =>
    row > 0 && /^(GREATEST|LEAST)\(.*\blz\b/.test(expression),
  "a missing element of a constructor": ({ expression, here }) => /\](, n)?\)?\[/.test(expression) && here === "<NULL>",
  "characters to trim that start with a space": ({ expression }) => /TRIM\(.*, REVERSE\(c\)\)/.test(expression),
  "FLOOR of FLOOR of an instant": ({ expression, row }) => row > 0 && expression.includes("FLOOR(FLOOR(lz"),
  "CEIL of a quarter's first day": ({ expression, row }) => row > 0 && expression.includes("TO QUARTER) TO QUARTER)"),
  "MOD of a DECIMAL beyond BIGINT": ({ expression, row }) => expression.includes("MOD(z, ") && [3, 7].includes(row),
  "TO_TIMESTAMP_LTZ of a DECIMAL beyond BIGINT": ({ expression, here }) =>
    /^TO_TIMESTAMP_LTZ\(.*\b[wz]\b/.test(expression) && here === "<NULL>",
  "a DECIMAL compared with NaN": ({ expression, here }) =>
    /^\([mwz] (<=?|BETWEEN .* AND) (LN|LOG\d*|SQRT|ASIN|ACOS)\(/.test(expression) && here === "FALSE",
  "BETWEEN SYMMETRIC of NaN and NULL": ({ expression, flink }) =>
    /\b(LN|LOG\d*|SQRT|ASIN|ACOS)\(.* BETWEEN SYMMETRIC /.test(expression) && flink === "<NULL>",
};

export const knownDifference = (cell: Cell): string | undefined => Object.keys(KNOWN).find((name) => KNOWN[name](cell));

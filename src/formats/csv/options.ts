import { QueryError } from "../../core/errors.ts";
import type { Options } from "../options.ts";
import { CONVENTION_OPTIONS, declaredConventions, epochUnit } from "../values/conventions.ts";

export const CSV_OPTIONS = [
  "field-delimiter",
  "quote-character",
  "disable-quote-character",
  "escape-character",
  "allow-comments",
  "ignore-parse-errors",
  "array-element-delimiter",
  "null-literal",
  "write-bigdecimal-in-scientific-notation",
  "empty-string-as-null",
  "trim-spaces",
  "fail-on-missing-columns",
  "ignore-trailing-unmappable",
  "allow-trailing-comma",
  "header",
  "skip-lines",
  "escape-formulas",
  ...CONVENTION_OPTIONS,
];

/** What the `csv.*` options say. Undefined leaves a thing to be worked out from the input. */
export interface CsvOptions {
  readonly delimiter: string | undefined;
  /** Empty for none, like the next. */
  readonly quote: string;
  readonly escape: string;
  readonly comments: boolean;
  readonly elementDelimiter: string;
  readonly nullLiteral: string | undefined;
  readonly emptyIsNull: boolean;
  readonly trim: boolean | undefined;
  readonly allowShortRows: boolean;
  readonly allowLongRows: boolean;
  readonly header: "true" | "false" | "skip" | undefined;
  readonly skipLines: number | undefined;
  readonly decimalComma: boolean;
  readonly exponents: boolean;
  readonly escapeFormulas: boolean | undefined;
}

/** Whether no number, boolean or time can hold one of the dialect's special characters, or be its NULL. */
export const keepsOutOfValues = (
  { quote, escape: escaping, nullLiteral = "" }: CsvOptions,
  delimiter: string,
): boolean => !/[a-z\d .:+-]/i.test(delimiter + quote + escaping) && !/^(?:-?\d|true$|false$)/.test(nullLiteral);

export function csvOptions(options: Options): CsvOptions {
  const character = (key: string): string | undefined =>
    options.parsed(key, "one ASCII character other than a line break", (written) => {
      const text = written
        .replace(/^\\t$/, "\t")
        .replace(/^\\u([\da-f]{4})$/i, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
      return /^[^\0\r\n\x80-\uffff]$/.test(text) ? text : undefined;
    });
  const [delimiter, quote, escaping] = ["field-delimiter", "quote-character", "escape-character"].map(character);
  const unquoted = options.flag("disable-quote-character") === true;
  if (unquoted && quote !== undefined) {
    throw new QueryError(
      `the options '${options.name("quote-character")}' and '${options.name("disable-quote-character")}' contradict each other`,
    );
  }
  if ([unquoted ? "" : (quote ?? '"'), escaping].includes(delimiter ?? ",")) {
    throw new QueryError(
      `the option '${options.name("field-delimiter")}' must differ from the quote and escape characters`,
    );
  }
  const { decimalSeparator } = declaredConventions(options);
  epochUnit(options);
  options.flag("ignore-parse-errors");
  const nullLiteral = options.text("null-literal");
  return {
    delimiter,
    quote: unquoted ? "" : (quote ?? '"'),
    // Doubling is how a quote is escaped anyway.
    escape: escaping === undefined || escaping === (quote ?? '"') ? "" : escaping,
    comments: options.flag("allow-comments") === true,
    elementDelimiter: options.parsed("array-element-delimiter", "some text", (text) => text || undefined) ?? ";",
    nullLiteral,
    emptyIsNull: options.flag("empty-string-as-null") ?? !nullLiteral,
    trim: options.flag("trim-spaces"),
    allowShortRows: options.flag("fail-on-missing-columns") === false,
    allowLongRows: options.flag("ignore-trailing-unmappable") === true,
    header: options.choice("header", ["true", "false", "skip"]),
    skipLines: options.count("skip-lines"),
    decimalComma: decimalSeparator === ",",
    exponents: options.flag("write-bigdecimal-in-scientific-notation") !== false,
    escapeFormulas: options.flag("escape-formulas"),
  };
}

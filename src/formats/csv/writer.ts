import { CodeBuilder, quote } from "../../core/codegen.ts";
import { DataError } from "../../core/errors.ts";
import { isInteger, isNumeric, isText } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";
import type { RowEncoder, Style, WriteContext } from "../format.ts";
import { isCollection, type Printing } from "../values/print.ts";
import { cellPrinter } from "./cells.ts";
import { type CsvOptions, csvOptions } from "./options.ts";

/** Flink's CSV library quotes a longer text without looking at it. */
const LONGEST_BARE = 24;
const BACKSLASH = 92;
const FORMULA = /^[=+\-@\t\r]/;

export function csvEncoder({ fields, style, stored, settings, options: given }: WriteContext): RowEncoder {
  const options = csvOptions(given);
  const { delimiter = ",", nullLiteral = "" } = options;
  const printing: Printing = { style, timeZone: settings.timeZone, exponents: options.exponents, separator: " " };
  const quoted = quoter(options, style);
  const inert = (text: string): string => quoted(FORMULA.test(text) ? `'${text}` : text);
  const quotedText = (options.escapeFormulas ?? settings.escapeFormulas) ? inert : quoted;

  const code = new CodeBuilder();
  const cells = fields.map(({ type }, index) => {
    const value = `row[${index}]`;
    const text =
      isText(type) || isInteger(type) ? value : `${code.constant(cellPrinter(type, printing, options))}(${value})`;
    const isBare =
      (isNumeric(type) || type.kind === "BOOLEAN") && !/[\w.+-]/.test(delimiter) && !/^-?\d/.test(nullLiteral);
    const quoting = isText(type) || isCollection(type) ? quotedText : quoted;
    return `(${value} === null ? ${quote(nullLiteral)} : ${isBare ? text : `${code.constant(quoting)}("" + ${text})`})`;
  });
  const statements = cells.map((cell, index) => `line += ${index > 0 ? `${quote(delimiter)} + ` : ""}${cell};`);
  const hasHeader = options.header === "true";
  // A reader takes nothing but delimiters for a spreadsheet's empty row, and nothing at all for a blank line.
  const mayVanish = stored && nullLiteral === "" && (hasHeader || fields.length === 1);
  const guard = mayVanish ? `if (line.length < ${fields.length}) line = "\\\\N" + line;` : "";
  return {
    header: hasHeader ? `${fields.map(({ name }) => quotedText(name)).join(delimiter)}\n` : "",
    encode: code.build<(row: Row) => string>(
      `return (row) => { let line = ""; ${statements.join("\n")} ${guard} return line + "\\n"; };`,
    ),
  };
}

/** Puts a text in quotes if it needs them, or if Flink would. Unlike Flink it quotes whatever could pass for NULL. */
function quoter(options: CsvOptions, style: Style): (text: string) => string {
  const { delimiter = ",", quote: mark, escape: escaping, nullLiteral = "\\N" } = options;
  if (mark === "") return (text) => withoutQuotes(text, delimiter, escaping);
  const special = new Uint8Array(128);
  if (style === "flink") special.fill(1, 0, Math.max(delimiter.charCodeAt(0), mark.charCodeAt(0)) + 1)[BACKSLASH] = 1;
  // 2 marks a character that has to be doubled.
  for (const character of `${delimiter}\r\n`) special[character.charCodeAt(0)] = 1;
  for (const character of mark + escaping) special[character.charCodeAt(0)] = 2;
  const longest = style === "flink" ? LONGEST_BARE : Number.POSITIVE_INFINITY;
  const edge = options.comments ? /^[ #]| $/ : /^ | $/;
  return (text) => {
    let found = 0;
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 128) found |= special[unit];
      else if (unit === 0xfeff) found |= 1;
    }
    if (found >= 2)
      return (
        mark +
        (escaping ? text.replaceAll(escaping, () => escaping + escaping) : text).replaceAll(mark, () => mark + mark) +
        mark
      );
    const isBare =
      found === 0 &&
      text !== "" &&
      text.length <= longest &&
      text !== nullLiteral &&
      (style === "flink" || !edge.test(text));
    return isBare ? text : mark + text + mark;
  };
}

function withoutQuotes(text: string, delimiter: string, escaping: string): string {
  const isSpecial = (character: string): boolean => `${delimiter}${escaping}\r\n`.includes(character);
  if (escaping !== "")
    return Array.from(text, (character) => (isSpecial(character) ? escaping + character : character)).join("");
  if (!Array.from(text).some(isSpecial)) return text;
  throw new DataError("a value with a delimiter or a line break in it cannot be written without quotes", {
    hint: "set the table option 'csv.escape-character', or remove 'csv.disable-quote-character'",
  });
}

import { CodeBuilder, quote } from "../../core/codegen.ts";
import { DataError } from "../../core/errors.ts";
import { type Field, INT, isInteger, isText, type SqlType, STRING } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import type { WriteContext } from "../format.ts";
import type { Options } from "../options.ts";
import { isCollection, type Printer, type Printing, scalarPrinter } from "../values/print.ts";

export interface JsonWriting extends Printing {
  readonly nullKeys: "FAIL" | "DROP" | "LITERAL";
  readonly nullKey: string;
  readonly omitNulls: boolean;
}

export function jsonWriting(options: Options, style: Printing["style"], timeZone: string): JsonWriting {
  return {
    style,
    timeZone,
    exponents: options.flag("encode.decimal-as-plain-number") !== true,
    separator: options.choice("timestamp-format.standard", ["SQL", "ISO-8601"]) === "ISO-8601" ? "T" : " ",
    nullKeys:
      options.choice("map-null-key.mode", ["FAIL", "DROP", "LITERAL"]) ?? (style === "flink" ? "FAIL" : "LITERAL"),
    nullKey: options.text("map-null-key.literal") ?? "null",
    omitNulls: options.flag("encode.ignore-null-fields") === true,
  };
}

export const rowPrinter = ({ fields, options, style, settings }: WriteContext): ((row: Row) => string) =>
  objectPrinter(fields, jsonWriting(options, style, settings.timeZone));

/** Most strings need no escape, and looking is quicker than `JSON.stringify`. */
function stringLiteral(text: string): string {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 32 || unit === 34 || unit === 92 || unit >= 0xd800) return JSON.stringify(text);
  }
  return `"${text}"`;
}

function objectPrinter(fields: readonly Field[], writing: JsonWriting): (row: Row) => string {
  const code = new CodeBuilder();
  const parts = fields.map(({ name, type }, index) => {
    const key = quote(`${index > 0 || writing.omitNulls ? "," : ""}${JSON.stringify(name)}:`);
    if (isInteger(type) && !writing.omitNulls) return `${key} + row[${index}]`;
    const text = `${code.constant(jsonPrinter(type, writing))}(row[${index}])`;
    if (writing.omitNulls) return `(row[${index}] === null ? "" : ${key} + ${text})`;
    return `${key} + (row[${index}] === null ? "null" : ${text})`;
  });
  const body = `let text = ""; ${parts.map((part) => `text += ${part};`).join("\n")}`;
  return code.build(`return (row) => { ${body} return "{" + text${writing.omitNulls ? ".slice(1)" : ""} + "}"; };`);
}

export function jsonPrinter(type: SqlType, writing: JsonWriting): Printer {
  const orNull = (part: SqlType): Printer => {
    const print = jsonPrinter(part, writing);
    return (value) => (value === null ? "null" : print(value));
  };
  if (isText(type)) return stringLiteral as Printer;
  switch (type.kind) {
    case "ROW":
      return objectPrinter(type.fields, writing) as Printer;
    case "ARRAY":
    case "DESCRIPTOR": {
      const element = orNull(type.kind === "ARRAY" ? type.element : STRING);
      return (array) => `[${(array as Row).map(element).join(",")}]`;
    }
    case "MAP":
      return mapPrinter(type.key, orNull(type.value), writing);
    case "MULTISET":
      return mapPrinter(type.element, orNull(INT), writing);
  }
  const print = scalarPrinter(type, writing);
  if (type.kind === "FLOAT" || type.kind === "DOUBLE") {
    return (value) => (Number.isFinite(value) ? print(value) : `"${print(value)}"`);
  }
  return isInteger(type) || type.kind === "DECIMAL" || type.kind === "BOOLEAN" ? print : (value) => `"${print(value)}"`;
}

function mapPrinter(keyType: SqlType, printValue: Printer, writing: JsonWriting): Printer {
  const printKey = isCollection(keyType) ? jsonPrinter(keyType, writing) : scalarPrinter(keyType, writing);
  return (map) => {
    const entries: string[] = [];
    for (const [key, value] of map as ReadonlyMap<Value, Value>) {
      if (key === null && writing.nullKeys === "FAIL") {
        throw new DataError("JSON cannot hold a map key that is NULL", {
          hint: "set the table option 'json.map-null-key.mode' to 'DROP' or 'LITERAL'",
        });
      }
      if (key === null && writing.nullKeys === "DROP") continue;
      entries.push(`${stringLiteral(key === null ? writing.nullKey : printKey(key))}:${printValue(value)}`);
    }
    return `{${entries.join(",")}}`;
  };
}

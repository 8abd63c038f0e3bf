import { ROW_KIND_SYMBOLS, type RowKind } from "../core/changes.ts";
import type { Settings } from "../core/settings.ts";
import { type Field, STRING } from "../core/types.ts";
import type { Row } from "../core/values.ts";
import { csvFormat } from "./csv/index.ts";
import type { Format, RowEncoder, WriteContext } from "./format.ts";
import { jsonFormat } from "./json/index.ts";
import { Options } from "./options.ts";
import { asText } from "./output-buffer.ts";

/** A query's result as text. An updating one gains a first column `op`. */
export function resultEncoder(
  format: "csv" | "tsv" | "json",
  fields: readonly Field[],
  { updating, settings }: { readonly updating: boolean; readonly settings: Settings },
): { readonly header: string; encode(row: Row, kind: RowKind): string } {
  const options = new Options(
    new Map([
      ["header", "true"],
      ["field-delimiter", format === "tsv" ? "\t" : ","],
    ]),
  );
  const context: WriteContext = { fields, options, settings, style: "plain", stored: false };
  const { header, write } = changeEncoder(format === "json" ? jsonFormat : csvFormat, context, updating);
  return { header, encode: asText(write) };
}

/** The format's encoder, with a column for the kind of change if it has no other way to say it. */
export function changeEncoder(format: Format, context: WriteContext, updating: boolean): RowEncoder {
  if (!updating || format.changelog !== "append") return format.encoder(context);
  let name = "op";
  while (format === jsonFormat && context.fields.some((field) => field.name === name)) name = `_${name}`;
  const encoder = format.encoder({ ...context, fields: [{ name, type: STRING }, ...context.fields] });
  return { ...encoder, write: (out, row, kind) => encoder.write(out, [ROW_KIND_SYMBOLS[kind], ...row], kind) };
}

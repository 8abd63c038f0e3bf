/**
 * Fuzzes the CSV reader.
 *
 *   node scripts/run.mjs bench/fuzz/csv.ts [SECONDS] [SEED]
 */
import { csvFormat } from "../../src/formats/csv/index.ts";
import { fuzzReader } from "./readers.ts";

fuzzReader({
  formats: [csvFormat],
  samples: [
    "a,b,c\n1,x,2026-01-31 10:00:00.123\n2,y,2026-01-31 10:00:01\n",
    '1,"x,""y""\r\nz",2.5\r\n,"",\r\n-3,\\N,true\r\n',
    "sep=;\rTitle\r\rC;B;A\r1.234,5;31.01.2024;1\r0,5;01.02.2024;2",
    'a\tb\tc\t\n1;2\t"{""k"":1.5}"\t[1,2]\t\n# note\n\t\t\n',
    " a | b | c \n---+---+---\n 1 | x | 2 \n(1 row)\n",
    "a\n1\n2\n",
  ],
  tokens: [",", ";", "\t", "|", '"', '""', "'", "\\", "\n", "\r", "\r\n", " ", "#", "[", "{", "a,b,c\n", "sep=,\n"],
  options: [
    ["field-delimiter", ","],
    ["field-delimiter", " "],
    ["quote-character", "'"],
    ["disable-quote-character", "true"],
    ["escape-character", "\\"],
    ["allow-comments", "true"],
    ["null-literal", "x"],
    ["trim-spaces", "true"],
    ["fail-on-missing-columns", "false"],
    ["ignore-trailing-unmappable", "true"],
    ["header", "true"],
    ["header", "false"],
    ["header", "skip"],
    ["skip-lines", "2"],
    ["decimal-separator", ","],
    ["date-order", "day-first"],
    ["epoch-unit", "s"],
    ["epoch-unit", "spreadsheet"],
  ],
});

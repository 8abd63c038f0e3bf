/**
 * Fuzzes the readers of JSON and Debezium's JSON.
 *
 *   node scripts/run.mjs bench/fuzz/json.ts [SECONDS] [SEED]
 */
import { debeziumFormat } from "../../src/formats/json/debezium.ts";
import { jsonFormat } from "../../src/formats/json/index.ts";
import { fuzzReader } from "./readers.ts";

fuzzReader({
  formats: [jsonFormat, jsonFormat, jsonFormat, debeziumFormat],
  samples: [
    '{"a":1,"b":"x","c":"2026-01-31 10:00:00.123"}\n{"a":2,"b":"y\\n\\u00e9\\"","c":"2026-01-31T10:00:01Z"}\n',
    '[\r\n  {\r\n    "c": 2.5,\r\n    "a": [1, null],\r\n    "other": "x"\r\n  },\r\n  { "b": {"a": "k"}, "other": {} }\r\n]',
    '// note\n{"a":true}{"a":null,"b":12345678901234567890}\n{\n "a": "31.01.2024"\n}\n',
    '{"before":null,"after":{"a":1,"b":"x"},"op":"c"}\n{"payload":{"before":{"a":1},"after":{"a":2},"op":"u"}}\nnull\n',
  ],
  tokens: [
    "{",
    "}",
    "[",
    "]",
    '"',
    ":",
    ",",
    "\\",
    "\\u",
    "\\ud83d",
    "\n",
    "\r",
    "\r\n",
    "\t",
    " ",
    "//",
    '"a":',
    '{"a":',
    "-",
    "e",
  ],
  options: [
    ["fail-on-missing-field", "true"],
    ["ignore-parse-errors", "true"],
    ["decimal-separator", ","],
    ["date-order", "month-first"],
    ["epoch-unit", "ms"],
  ],
});

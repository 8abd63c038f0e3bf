import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/core/settings.ts";
import { timestampOf } from "../../src/core/time.ts";
import * as types from "../../src/core/types.ts";
import { exact } from "../../src/core/values.ts";
import { formatNamed } from "../../src/formats/index.ts";
import { messageDecoder, messageEncoder } from "../../src/formats/messages.ts";
import { asText } from "../../src/formats/output-buffer.ts";
import { valueParser } from "../../src/formats/values/parse.ts";
import { scalarPrinter } from "../../src/formats/values/print.ts";
import { scannerOf } from "../../src/formats/values/scan.ts";
import { scalarWriter } from "../../src/formats/values/write.ts";
import { contextOf, decode, windowOf } from "./support.ts";

const check = (property, numRuns = 60) => fc.assert(property, { seed: 7, numRuns });

const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(..."a1 ,;\t|\"'\\\r\n#[{=é😀\0\ufeff") }),
  fc.constantFrom("", "NULL", "\\N", "nil", "[1]", "sep=;"),
  fc.string({ unit: "grapheme" }),
);
const whole = (bits) => fc.bigInt({ min: -(2n ** (bits - 1n)), max: 2n ** (bits - 1n) - 1n }).map(exact);
const decimal = (precision, scale) => [
  types.decimalType(precision, scale),
  fc.bigInt({ min: 1n - 10n ** BigInt(precision), max: 10n ** BigInt(precision) - 1n }).map(exact),
];
const instant = (precision) =>
  fc
    .tuple(fc.integer({ min: -6e13, max: 2.5e14 }), fc.nat(999_999))
    .map(([millis, nanos]) => timestampOf(millis, nanos, precision));

/** Each type with its values. */
const KEYS = [
  [types.STRING, text],
  [types.INT, whole(32n)],
  [types.DATE, fc.integer({ min: -700_000, max: 2_900_000 })],
];
const SCALARS = [
  ...KEYS,
  [types.BOOLEAN, fc.boolean()],
  [types.TINYINT, whole(8n)],
  [types.SMALLINT, whole(16n)],
  [types.BIGINT, whole(64n)],
  [types.FLOAT, fc.float()],
  [types.DOUBLE, fc.double()],
  decimal(5, 2),
  decimal(38, 10),
  decimal(20, 0),
  [types.BYTES, fc.uint8Array()],
  [types.timeType(3), fc.nat(86_399_999)],
  [types.INTERVAL_DAY_TIME, fc.integer()],
  [types.INTERVAL_YEAR_MONTH, fc.integer()],
  ...[0, 3, 6, 9].flatMap((precision) =>
    [types.timestampType, types.timestampLtzType].map((type) => [type(precision), instant(precision)]),
  ),
];
const orNull = (values) => fc.option(values, { freq: 5 });
const fieldsOf = (parts) => parts.map(([type], index) => ({ name: `c${index}`, type }));
const rowOf = (parts) => fc.tuple(...parts.map(([, values]) => orNull(values)));

function typed(depth) {
  if (depth === 0) return fc.constantFrom(...SCALARS);
  const inner = typed(depth - 1);
  const few = { maxLength: 3 };
  const mapOf = (keys, values) => fc.array(fc.tuple(keys, values), few).map((entries) => new Map(entries));
  return fc.oneof(
    { arbitrary: typed(0), weight: 6 },
    inner.map(([type, values]) => [types.arrayType(type), fc.array(orNull(values), few)]),
    fc.array(inner, { minLength: 1, ...few }).map((parts) => [types.rowType(fieldsOf(parts)), rowOf(parts)]),
    fc
      .tuple(fc.constantFrom(...KEYS), inner)
      .map(([[key, keys], [type, values]]) => [types.mapType(key, type), mapOf(keys, orNull(values))]),
    fc
      .constantFrom(...KEYS)
      .map(([key, keys]) => [types.multisetType(key), mapOf(keys, fc.integer({ min: 1, max: 9 }))]),
  );
}

const table = fc
  .array(typed(2), { minLength: 1, maxLength: 5 })
  .chain((parts) =>
    fc.record({ fields: fc.constant(fieldsOf(parts)), rows: fc.array(rowOf(parts), { maxLength: 6 }) }),
  );
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

describe.each([
  ["csv", "flink", {}],
  ["csv", "plain", { "csv.header": "true" }],
  ["csv", "flink", { "csv.header": "skip", "csv.decimal-separator": "," }],
  [
    "csv",
    "flink",
    {
      "csv.field-delimiter": ";",
      "csv.quote-character": "'",
      "csv.escape-character": "\\",
      "csv.null-literal": "nil",
      "csv.allow-comments": "true",
    },
  ],
  ["csv", "plain", { "csv.field-delimiter": "\\t", "csv.header": "true" }],
  ["json", "flink", {}],
  ["json", "plain", {}],
  [
    "json",
    "flink",
    {
      "json.timestamp-format.standard": "ISO-8601",
      "json.encode.decimal-as-plain-number": "true",
      "json.encode.ignore-null-fields": "true",
    },
  ],
  ["debezium-json", "flink", {}],
])("%s in the %s style with %j", (name, style, options) => {
  const format = formatNamed(name);

  test("every type survives a write and a read, wherever the input is cut and the reader restarted", () => {
    check(
      fc.property(table, sizes, fc.constantFrom("UTC", "GMT+05:30"), ({ fields, rows }, pieces, timeZone) => {
        const context = contextOf(format, fields, options, {
          style,
          stored: true,
          settings: { ...DEFAULT_SETTINGS, timeZone },
        });
        const { header, write } = format.encoder(context);
        const encode = asText(write);
        const bytes = Buffer.from(header + rows.map((row) => encode(row, 0)).join(""));
        const atOnce = decode(format, bytes, context);
        expect(atOnce.map(({ row }) => row)).toEqual(rows);
        expect(decode(format, bytes, context, pieces, true)).toEqual(atOnce);
      }),
    );
  });

  test("and a message of its own", () => {
    check(
      fc.property(table, ({ fields, rows }) => {
        const context = contextOf(format, fields, options, { style, stored: true });
        const [encode, read] = [messageEncoder(format, context), messageDecoder(format, context, "topic")];
        const found = [];
        for (const row of rows) read(encode(row, 0), (one) => found.push(one));
        expect(found).toEqual(rows);
      }),
      10,
    );
  });
});

test("CSV is split as csv-parse splits it", () => {
  const csv = formatNamed("csv");
  const cell = fc
    .tuple(text, fc.boolean())
    .map(([one, always]) => (always || /[",\r\n]|^\\N$|^\s*$/.test(one) ? `"${one.replaceAll('"', '""')}"` : one));
  const context = contextOf(csv, fieldsOf(Array(3).fill([types.STRING])), {
    "csv.field-delimiter": ",",
    "csv.header": "false",
  });
  check(
    fc.property(
      fc.array(fc.tuple(cell, cell, cell)),
      fc.constantFrom("\n", "\r\n", "\r"),
      sizes,
      (records, lineEnd, pieces) => {
        const input = records.map((cells) => cells.join(",")).join(lineEnd);
        expect(decode(csv, Buffer.from(input), context, pieces).map(({ row }) => row)).toEqual(
          parse(input, { record_delimiter: lineEnd }),
        );
      },
    ),
  );
});

test("JSON strings are read as JSON.parse reads them", () => {
  const json = formatNamed("json");
  const context = contextOf(json, fieldsOf([[types.STRING]]));
  check(
    fc.property(fc.array(fc.jsonValue()), sizes, (values, pieces) => {
      const input = JSON.stringify(
        values.map((value) => ({ c0: [value] })),
        null,
        1,
      );
      expect(decode(json, Buffer.from(input), context, pieces).map(({ row }) => JSON.parse(row[0]))).toEqual(
        JSON.parse(input).map(({ c0 }) => c0),
      );
    }),
  );
});

test("a writer gives what the printer gives", () => {
  const printing = fc.record({
    style: fc.constantFrom("flink", "plain"),
    timeZone: fc.constantFrom("UTC", "Asia/Tokyo"),
    exponents: fc.boolean(),
    separator: fc.constantFrom(" ", "T"),
  });
  const powers = Array.from({ length: 16 }, (_, exponent) => [
    10 ** exponent - 1,
    10 ** exponent,
    -(10 ** exponent),
  ]).flat();
  const edges = [types.BIGINT, types.timestampType(3), types.timestampLtzType(3)].map((type) => [
    type,
    fc.constantFrom(...powers),
  ]);
  const column = fc
    .constantFrom(...SCALARS, ...edges)
    .chain(([type, values]) => fc.tuple(fc.constant(type), fc.array(values, { minLength: 8 })));
  check(
    fc.property(column, printing, ([type, values], how) => {
      expect(values.map(asText(scalarWriter(type, how)))).toEqual(
        values.map((value) => scalarPrinter(type, how)(value)),
      );
    }),
    300,
  );
});

test("columns that are not used change nothing about the others", () => {
  const fields = fieldsOf(Array(4).fill([types.STRING]));
  const rows = fc.array(rowOf(Array(4).fill([types.STRING, text])));
  check(
    fc.property(fc.constantFrom("csv", "json"), rows, fc.nat(3), sizes, (name, written, used, pieces) => {
      const format = formatNamed(name);
      const some = fields.map((field, index) => ({ ...field, unused: index !== used }));
      const context = contextOf(format, some, { "csv.header": "true" }, { style: "plain", stored: true });
      const { header, write } = format.encoder(context);
      const bytes = Buffer.from(header + written.map(asText(write)).join(""));
      const all = decode(format, bytes, { ...context, fields }).map(({ row, line }) => [row[used], line]);
      for (const cuts of [[], pieces])
        expect(decode(format, bytes, context, cuts).map(({ row, line }) => [row[used], line])).toEqual(all);
    }),
  );
});

test("a scanner gives what the parser gives, or nothing", () => {
  const written = fc.oneof(
    fc.stringMatching(/^-?\d{0,17}(\.\d{0,6})?$/),
    fc.stringMatching(/^\d{4}-[01]\d-[0-3]\d[ T][0-2]\d:[0-6]\d:[0-6]\d(\.\d{0,10})?(Z|[+-][01]\d:[0-6]0)?$/),
    fc.stringMatching(/^(\d{4}-[01]\d-[0-3]\d|true|false|fals|truth)$/),
  );
  const scanned = [
    types.BIGINT,
    types.TINYINT,
    types.INT,
    types.DOUBLE,
    types.decimalType(6, 2),
    types.decimalType(38, 4),
    types.BOOLEAN,
    types.DATE,
    ...[0, 3, 6, 9].flatMap((precision) => [types.timestampType(precision), types.timestampLtzType(precision)]),
  ];
  const conventions = {
    decimalSeparator: null,
    dateOrder: null,
    options: contextOf({ name: "csv" }).options,
  };
  check(
    fc.property(written, fc.boolean(), fc.constantFrom("UTC", "Asia/Tokyo"), (one, strict, timeZone) => {
      const reading = { ...conventions, strict, timeZone };
      const window = windowOf(Buffer.from(one));
      for (const type of scanned) {
        const value = scannerOf(type, reading)(window, 0);
        if (value !== undefined && window.stop === one.length) expect(value).toBe(valueParser(type, reading)(one));
      }
    }),
    1000,
  );
});

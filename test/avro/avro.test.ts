import { readFileSync } from "node:fs";
import { join } from "node:path";
import avsc from "avsc";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { partitionOfKey } from "../../src/connectors/kafka/sink/partitioner.ts";
import { DataError } from "../../src/core/errors.ts";
import {
  arrayType,
  BIGINT,
  BYTES,
  DOUBLE,
  decimalType,
  INT,
  mapType,
  notNull,
  STRING,
  TINYINT,
  timestampLtzType,
  timestampType,
  timeType,
} from "../../src/core/types.ts";
import { exact } from "../../src/core/values.ts";
import { deriveSchema } from "../../src/formats/avro/derive.ts";
import { parseSchema, rowReader, rowWriter } from "../../src/formats/avro/index.ts";
import { openSession, scratch } from "../support/session.ts";
import { COLUMNS, ROWS, TIME_COLUMNS } from "./every-type.ts";

const NO_PREFIX = new Uint8Array();
const fieldsOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const record = (types, more) => ({
  type: "record",
  name: "R",
  fields: fieldsOf(types).map((field) => ({ ...field, ...more?.[field.name] })),
});
const parsed = (schema) => parseSchema(JSON.stringify(schema));
/** What avsc encodes, read as columns. */
const read = (schema, value, columns, declared) =>
  rowReader(
    parsed(schema),
    fieldsOf(columns),
    declared && parsed(declared),
  )(avsc.Type.forSchema(schema).toBuffer(value), 0);

/** The fields and the engine's rows for every-type.ts. */
async function everyType(columns) {
  const path = join(scratch({ "rows.jsonl": ROWS.join("\n") }), "rows.jsonl");
  const { execute, close } = openSession();
  const result = { rows: [] };
  function openResults(shape) {
    result.fields = shape.columns;
    return {
      write: (row) => result.rows.push(row),
      flush: async () => true,
      prepare: async () => null,
      close: async () => {},
    };
  }
  await execute(
    `CREATE TABLE t (${columns}) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'json'); SELECT * FROM t`,
    { openResults },
  );
  close();
  return result;
}

describe("what Flink 2.2 wrote, as bench/kafka/exchange.ts recorded it", () => {
  const recorded = JSON.parse(readFileSync(new URL("written-by-flink.json", import.meta.url), "utf8"));
  const plain = (value) => (value instanceof Uint8Array ? [...value] : Array.isArray(value) ? value.map(plain) : value);

  test.each([
    ["avro-confluent", COLUMNS, true, 5],
    ["avro", COLUMNS, true, 0],
    ["avro with local timestamps", TIME_COLUMNS, false, 0],
  ])("%s is read, and written the same", async (name, columns, legacy, headerSize) => {
    const { fields, rows } = await everyType(columns);
    const derived = deriveSchema(fields, legacy);
    const { schema = derived, messages } = recorded[name];
    expect(derived).toBe(schema);
    expect(messages).toHaveLength(rows.length);
    for (const message of messages) {
      const [key, value] = [message.key, message.value].map((hex) => Buffer.from(hex, "hex"));
      const row = rows.find(([id]) => id === key.readInt32BE());
      expect(plain(rowReader(parseSchema(schema), fields)(value, headerSize))).toEqual(plain(row));
      expect(rowWriter(parseSchema(derived), fields, value.subarray(0, headerSize))(row).toString("hex")).toBe(
        message.value,
      );
      expect(partitionOfKey(key, 3)).toBe(message.partition);
    }
  });
});

describe("a writer's schema that differs", () => {
  test("fields are found by name, others of any type are passed over, and missing ones are NULL", () => {
    const extras = {
      list: { type: "array", items: ["null", "double", "string"] },
      map: { type: "map", values: { type: "fixed", name: "F", size: 2 } },
      next: ["null", "R"],
      suit: { type: "enum", name: "E", symbols: ["A", "B"] },
      ok: "boolean",
    };
    const inner = { b: "y", list: [], map: {}, next: null, suit: "A", ok: false, a: 0 };
    const value = {
      b: "x",
      list: [null, 1.5, "s"],
      map: { k: Buffer.from("ab") },
      next: inner,
      suit: "B",
      ok: true,
      a: 7,
    };
    expect(
      read(record({ b: "string", ...extras, a: "int" }), value, { a: INT, added: INT, b: STRING, suit: STRING }),
    ).toEqual([7, null, "x", "B"]);
  });

  test("types are promoted as Avro allows", () => {
    const schema = record({ a: "int", b: "long", c: "float", d: "string", e: "bytes" });
    const value = { a: 1, b: 2, c: 0.5, d: "hi", e: Buffer.from("é") };
    expect(read(schema, value, { a: BIGINT, b: DOUBLE, c: DOUBLE, d: BYTES, e: STRING })).toEqual([
      1,
      2,
      0.5,
      Uint8Array.of(104, 105),
      "é",
    ]);
  });

  test("a logical type's unit and scale are the writer's", () => {
    const micros = { type: "long", logicalType: "timestamp-micros" };
    const schema = record({
      a: micros,
      b: micros,
      c: { type: "long", logicalType: "time-micros" },
      d: { type: "fixed", name: "D", size: 2, logicalType: "decimal", precision: 4, scale: 1 },
    });
    const value = { a: -1, b: 1_234_567, c: 2_500_000, d: Buffer.from([0xff, 0x85]) };
    expect(
      read(schema, value, { a: timestampType(3), b: timestampLtzType(6), c: timeType(3), d: decimalType(6, 3) }),
    ).toEqual([-1, 1_234_567_000n, 2500, -12_300]);
  });

  test("the table's own schema gives aliases and defaults", () => {
    const declared = record({ id: "int", level: "string" }, { id: { aliases: ["old_id"] }, level: { default: "low" } });
    expect(
      read(record({ old_id: "int" }), { old_id: 5 }, { id: notNull(INT), level: notNull(STRING) }, declared),
    ).toEqual([5, "low"]);
  });

  test.each([
    [{ n: ["null", "int"] }, { n: null }, notNull(INT), "column 'n': it is NOT NULL, but the value is null"],
    [{ m: "int" }, { m: 1 }, notNull(INT), "column 'n': it is NOT NULL, but the message's schema has no such field"],
    [{ n: "string" }, { n: "1" }, INT, "column 'n': Avro's string cannot be read as INT"],
    [{ n: "int" }, { n: 300 }, TINYINT, "column 'n': the value does not fit TINYINT"],
    [
      { n: { type: "int", logicalType: "date" } },
      { n: 1 },
      timestampType(3),
      "column 'n': Avro's date cannot be read as TIMESTAMP(3)",
    ],
  ])("%j with %j is refused", (types, value, type, message) => {
    expect(() => read(record(types), value, { n: type })).toThrow(message);
  });
});

describe("a schema that the table gives", () => {
  const schema = record(
    { suit: { type: "enum", name: "E", symbols: ["A", "B"] }, extra: "int", n: ["int", "null"] },
    { extra: { default: 9 } },
  );
  const writer = (columns) => rowWriter(parsed(schema), fieldsOf(columns), NO_PREFIX);

  test("is written by name, with its defaults", () => {
    expect({ ...avsc.Type.forSchema(schema).fromBuffer(writer({ n: INT, suit: STRING })([null, "B"])) }).toEqual({
      suit: "B",
      extra: 9,
      n: null,
    });
  });

  test("must hold every column and value", () => {
    expect(() => writer({ n: INT, suit: STRING })([1, "C"])).toThrow(
      "column 'suit': 'C' is not a symbol of the Avro enum",
    );
    expect(() => writer({ n: INT, suit: STRING, lost: INT })).toThrow("the Avro schema has no field for column 'lost'");
    expect(() => writer({ n: BIGINT, suit: STRING })).toThrow(
      "the Avro schema has int for column 'n', which is BIGINT",
    );
  });
});

describe("properties", () => {
  const fields = fieldsOf({
    a: BIGINT,
    b: decimalType(38, 4),
    c: arrayType(STRING),
    d: mapType(STRING, DOUBLE),
    e: timestampType(6),
  });
  const schema = parseSchema(deriveSchema(fields, true));
  const [reader, writer] = [rowReader(schema, fields), rowWriter(schema, fields, NO_PREFIX)];
  const whole = (bits) =>
    fc.integer({ min: 1, max: bits }).chain((size) => fc.bigInt(-(2n ** BigInt(size)), 2n ** BigInt(size) - 1n));
  const text = fc.string({ unit: "grapheme", size: "medium" });
  const row = fc.tuple(
    ...[
      whole(63).map(exact),
      whole(126).map(exact),
      fc.array(text),
      fc.array(fc.tuple(text, fc.double())).map((pairs) => new Map(pairs)),
      whole(57).map((micros) => micros * 1000n),
    ].map((value) => fc.option(value)),
  );

  test("a row comes back as it was", () => {
    fc.assert(
      fc.property(row, (given) => void expect(reader(writer(given), 0)).toEqual(given)),
      { seed: 1, numRuns: 200 },
    );
  });

  test("a damaged message gives a row or a DataError", () => {
    const damaged = fc
      .tuple(row, fc.nat(), fc.uint8Array({ minLength: 1, maxLength: 10 }))
      .map(([given, at, noise]) => {
        const bytes = writer(given);
        return Buffer.concat([bytes.subarray(0, at % bytes.length), noise]);
      });
    const outcomeOf = (bytes) => {
      try {
        return reader(bytes, 0).length === fields.length;
      } catch (error) {
        return error instanceof DataError;
      }
    };
    fc.assert(fc.property(damaged, outcomeOf), { seed: 1, numRuns: 200 });
  });
});

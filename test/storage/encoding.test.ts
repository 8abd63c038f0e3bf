import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BIGINT, DOUBLE, INT, mapType, rowType, STRING } from "../../src/core/types.ts";
import { ByteReader, ByteWriter } from "../../src/storage/encoding/bytes.ts";
import { endOfKey, KEY_ORDER, orderOf } from "../../src/storage/encoding/orders.ts";
import { readValue, writeValue } from "../../src/storage/encoding/values.ts";
import { keyCodec } from "../../src/storage/keys.ts";
import { typedRows } from "./support.ts";

const options = { seed: 1, numRuns: 100 };

function bytesOf(write, value) {
  const out = new ByteWriter();
  write(out, value);
  return out.view();
}

function expectBytesToFollow(order, values) {
  for (const a of values) {
    const bytes = bytesOf(order.write, a);
    const input = new ByteReader(bytes);
    expect(order.read(input, 0)).toEqual(a);
    expect(input.at).toBe(bytes.length);
    for (const b of values) expect(Math.sign(order.compare(a, b)) + 0).toBe(bytes.compare(bytesOf(order.write, b)));
  }
}

test("every value is read as it was written", () => {
  fc.assert(
    fc.property(typedRows(), ([, rows]) => {
      expect(readValue(new ByteReader(bytesOf(writeValue, rows)))).toEqual(rows);
    }),
    options,
  );
});

test("the bytes of entry keys sort as the keys do, in every direction", () => {
  const directions = fc.array(fc.record({ descending: fc.boolean(), nullsFirst: fc.boolean() }), { maxLength: 3 });
  fc.assert(
    fc.property(typedRows(), directions, ([types, rows], order) => {
      const sharingAStart = rows.map((row) => [rows[0][0], ...row.slice(1)]);
      expectBytesToFollow(orderOf(rowType(types.map((type) => ({ name: "f", type }))), order), [
        ...rows,
        ...sharingAStart,
      ]);
    }),
    options,
  );
});

test("the two ends of time sort around every integer", () => {
  const sorted = [null, -Infinity, -(2n ** 63n), -256, -255, -1, 0, 255, 256, 2 ** 53 - 1, 2n ** 53n, Infinity];
  expectBytesToFollow(orderOf(BIGINT), sorted);
  expect(sorted.toReversed().sort(orderOf(BIGINT).compare)).toEqual(sorted);
});

test("rows have the same partition key exactly if they are equal, and the key gives them back", () => {
  fc.assert(
    fc.property(typedRows(), ([types, rows]) => {
      const codec = keyCodec(types);
      const keys = rows.map((row) => codec.of(row));
      rows.forEach((row, i) => {
        expect(codec.values(keys[i])).toEqual(row);
        expect(endOfKey(bytesOf(KEY_ORDER.write, keys[i]), 0)).toBe(bytesOf(KEY_ORDER.write, keys[i]).length);
        for (const [j, other] of rows.entries()) expect(keys[i] === keys[j]).toBe(isDeepStrictEqual(row, other));
      });
      expectBytesToFollow(KEY_ORDER, keys);
    }),
    options,
  );
});

test("a single integer or string is its own key", () => {
  expect(keyCodec([INT], [1]).of(["x", 7])).toBe(7);
  expect(keyCodec([STRING], [0]).of(["x", 7])).toBe("x");
});

test("keys that look alike stay apart", () => {
  const count = (types, rows) => new Set(rows.map(keyCodec(types).of)).size;
  expect(count([STRING], [[null], [""], ["0"], ["n;"]])).toBe(4);
  expect(count([DOUBLE], [[0], [-0], [null], [Number.NaN], [Number.NaN]])).toBe(4);
  expect(
    count(
      [STRING, STRING],
      [
        ["a", "s1;b"],
        ["as1;", "b"],
        ["", null],
        [null, ""],
      ],
    ),
  ).toBe(4);
  expect(count([], [[1], [2]])).toBe(1);
});

test("the order of a map's entries is no part of its key", () => {
  const { of } = keyCodec([mapType(INT, INT)]);
  expect(of([new Map().set(1, 2).set(3, 4)])).toBe(of([new Map().set(3, 4).set(1, 2)]));
});

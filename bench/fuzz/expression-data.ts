/** The table that random expressions are evaluated on: each type's extremes, everyday values and NULL. */

const quoted = (...texts: string[]): string[] => texts.map((text) => `'${text.replaceAll("'", "''")}'`);
const words = (text: string): string[] => text.split(" ");

/** Their NULLs are in the middle, so that the last two rows of every column are before 1970 and the first is in 9999. */
const TIMESTAMPS = quoted(
  "9999-12-31 23:59:59.999",
  "2024-02-29 13:45:30.987654321",
  "1970-01-01 01:00:00",
  "2024-03-31 02:30:00.5",
  "2024-10-27 02:30:00.001",
  "2021-01-03 00:00:00",
  "2000-12-31 12:00:00.0001",
  "2023-01-31 23:59:00",
  "2025-03-01 00:00:00.25",
  "1969-12-31 23:59:59.999999999",
  "0001-01-01 00:00:00",
);

/** The rows, from 1, whose times are extreme. */
export const EXTREME_TIME_ROWS = [1, 11, 12];

/** For each column, its type and what is cast to it. */
const COLUMNS: Readonly<Record<string, readonly [string, readonly string[]]>> = {
  ti: ["TINYINT", words("3 -1 127 -128 5 100 -7 1 2 -50 15")],
  si: ["SMALLINT", words("300 -32768 2 32767 -5 1 0 255 -129 12345 25")],
  i: ["INT", words("7 0 -2147483648 -1 2147483647 15 -25 1000000 16777217 2 46341")],
  n: ["INT", words("2 1 3 -1 0 5 -3 4 12 2 1")],
  b: [
    "BIGINT",
    words(
      "5000000000 -9223372036854775808 1 9007199254740993 -1 9223372036854775807 0 -9007199254740991 1700000000123 -45 94906267",
    ),
  ],
  f: ["FLOAT", quoted(...words("0.1 -2.5 3.4E38 1.4E-45 16777200 0 -0.00025 1234.5 1 7 1e10"))],
  d: [
    "DOUBLE",
    quoted(...words("2.5 -0.4 1.005 1.7976931348623157E308 0 4.9E-324 -123456789.125 0.1 2e23 9007199254740993 -1")),
  ],
  m: ["DECIMAL(10, 2)", words("12.35 -0.05 99999999.99 -99999999.99 1 2.5 -2.5 100 0.01 7 -1234.56")],
  w: [
    "DECIMAL(38, 18)",
    quoted(
      ...words(
        "1.123456789012345678 -20.5 99999999999999999999.999999999999999999 0.000000000000000001 0 3 -0.5 1e10 -7e19 0.1 12.35",
      ),
    ),
  ],
  z: [
    "DECIMAL(20, 0)",
    quoted(...words("3 99999999999999999999 -1 9007199254740992 10 -99999999999999999999 7 2147483648 5 -15 1000")),
  ],
  s: [
    "STRING",
    quoted(
      "Hello world",
      "",
      " a,b,,c ",
      "straße ÉTÉ",
      "a🙂b日本",
      "50% off_x",
      "abcabc",
      "k=1,j=2,e",
      'it\'s "q" \\/',
      "ABC",
      "x1 22.y",
    ),
  ],
  ns: ["STRING", quoted("42", " -7 ", "3.99", "1e2", "3000000000", "true", "+.5", "NaN", "0x1F", "1.5d", "007")],
  ds: [
    "STRING",
    quoted(
      "2024-03-09 14:05:06.789",
      "2024-03-09",
      "2024-3-9 4:5:6",
      "2023-02-30 00:00:00",
      "14:05:06",
      "2024-03-31 02:30:00",
      "2024-10-27 02:30:00",
      "2024-03-09T14:05:06",
      "09/03/2024 21:30",
      "2024",
      "1969-12-31 24:00:00",
    ),
  ],
  js: [
    "STRING",
    quoted(
      '{"a":1,"b":{"c":[1,2.50,"x"]},"s":"é"}',
      '[1,{"a":true},null]',
      '"t\\tx"',
      "12",
      '{"a":null}',
      "{oops",
      '{"b":{"z":1e3,"c":[]},"a":"7"}',
      "",
      '{"a":[{"n":1},{"n":2}]} x',
      "null",
      '{"a":12345678901234567890,"s":false}',
    ),
  ],
  u: [
    "STRING",
    quoted(
      "https://me:pw@shop.example:8443/a/b.html?q=tea&p=2#top",
      "http://example.org",
      "ftp://example.org/x y",
      "nope",
      "HTTP://Example.org?q=",
      "file:/tmp/a",
      "a%20b+c%E6%97%A5",
      "100%",
      "SGk=",
      "ws://example.org/",
      "http://[::1]:80/?a&q=1",
    ),
  ],
  c: ["CHAR(4)", quoted("ab", "abcd", "", " a", "é", "42", "b", "ABC", "x", "a%", "日本")],
  v: ["VARCHAR(6)", quoted("o", "a", ",", "", "b", "%", "bc", "=", " ", "abcdef", "22")],
  p: ["BOOLEAN", words("TRUE FALSE TRUE TRUE FALSE FALSE TRUE FALSE TRUE FALSE TRUE")],
  dt: ["DATE", TIMESTAMPS.map((text) => `${text.slice(0, 11)}'`)],
  tm: ["TIME", TIMESTAMPS.map((text) => `'${text.slice(12, 20)}'`)],
  t0: ["TIMESTAMP(0)", TIMESTAMPS.map((text, index) => (index > 0 && index < 9 ? TIMESTAMPS[9 - index] : text))],
  ts: ["TIMESTAMP(3)", TIMESTAMPS],
  t9: ["TIMESTAMP(9)", TIMESTAMPS],
  lz: ["TIMESTAMP_LTZ(3)", TIMESTAMPS.with(10, "'1901-01-01 00:00:00'")],
  y: ["BYTES", words("x'41' x'' x'c3a9' x'ff00' x'616263' x'7f' x'80' x'0041' x'61' x'e697a5' x'6162'")],
  xs: [
    "ARRAY<INT>",
    words(
      "ARRAY[3,1,2,3] ARRAY[5,NULLIF(1,1),4] ARRAY[7] ARRAY[1,1] ARRAY[0,-1,2147483647] ARRAY[NULLIF(1,1)] ARRAY[2,4,6,8,10]",
    ),
  ],
  ss: [
    "ARRAY<STRING>",
    words("ARRAY['b','a'] ARRAY['x',NULLIF('a','a'),''] ARRAY['é','z','a','z'] ARRAY['o'] ARRAY['a','a']"),
  ],
  mp: ["MAP<STRING, INT>", words("MAP['a',1] MAP['o',NULLIF(1,1)] MAP['b',2,'a',3] MAP['',0]")],
};

const ROWS = 12;

/** Each column has its NULL in another row, so that an operand is NULL while the other is not. */
export function tableScript(): string {
  const columns = Object.entries(COLUMNS);
  const rows = Array.from({ length: ROWS }, (_, row) =>
    columns.map(([, [type, values]], index) => {
      const gap = 1 + ((index * 4) % (ROWS - 3));
      return `CAST(${row === gap ? "NULL" : values[(row > gap ? row - 1 : row) % values.length]} AS ${type})`;
    }),
  );
  return `SET 'table.local-time-zone' = 'Europe/Berlin';
CREATE TABLE t (${columns.map(([name, [type]]) => `${name} ${type}`).join(", ")});
INSERT INTO t VALUES ${rows.map((row) => `(${row.join(", ")})`).join(", ")};`;
}

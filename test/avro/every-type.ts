/** Rows with every type that Flink's Avro formats have, as JSON, which both engines read. */
export const COLUMNS = `id INT NOT NULL, flag BOOLEAN, tiny TINYINT, small SMALLINT, big BIGINT, single FLOAT, wide DOUBLE,
  letters CHAR(3), words STRING, pair BINARY(2), blob_ BYTES, price DECIMAL(10, 2), huge DECIMAL(38, 10), born DATE,
  alarm TIME(0), moment TIMESTAMP(3), coarse TIMESTAMP(0), list ARRAY<INT>, tags MAP<STRING, STRING>, bag MULTISET<STRING>,
  nested ROW<a INT NOT NULL, b ROW<c STRING>, d ARRAY<ROW<e DECIMAL(4, 1)>>>`;

/** Those that only the format `avro` has, and only with 'timestamp_mapping.legacy' = 'false'. */
export const TIME_COLUMNS = "id INT NOT NULL, moment TIMESTAMP(3), instant TIMESTAMP_LTZ(3)";

export const ROWS = [
  `{"id":1,"flag":true,"tiny":127,"small":32767,"big":9223372036854775807,"single":1.5,"wide":0.1,"letters":"abc",
    "words":"žluťoučký 🐎","pair":"AP8=","blob_":"AQID","price":12345678.90,"huge":9999999999999999999999999999.9999999999,
    "born":"2026-05-01","alarm":"23:59:59","moment":"2026-05-01 02:15:30.123","coarse":"2026-05-01 02:15:30",
    "instant":"2026-05-01 02:15:30.123Z","list":[1,null,-3],"tags":{"a":"x","b":null},"bag":{"a":2,"b":1},
    "nested":{"a":1,"b":{"c":"deep"},"d":[{"e":12.8},{"e":-12.8},{"e":null},null]}}`,
  `{"id":-2147483648,"flag":false,"tiny":-128,"small":-32768,"big":-9223372036854775808,"single":-3.4028235E38,
    "wide":4.9E-324,"letters":"   ","words":"","pair":"AAA=","blob_":"","price":-0.01,
    "huge":-9999999999999999999999999999.9999999999,"born":"0001-01-01","alarm":"00:00:00",
    "moment":"1969-12-31 23:59:59.999","coarse":"9999-12-31 23:59:59","instant":"1969-12-31 23:59:59.999Z","list":[],
    "tags":{},"bag":{},"nested":{"a":0,"b":null,"d":[]}}`,
  '{"id":3,"big":9007199254740993,"price":0,"huge":0.0000000128,"tags":{"__proto__":"kept"}}',
  '{"id":4}',
].map((row) => row.replace(/\n\s*/g, ""));

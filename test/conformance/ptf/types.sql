-- SQL values on their way into a function, through its state and out again.

SET 'table.local-time-zone' = 'Asia/Tokyo';

CREATE TABLE numbers (tiny TINYINT, small SMALLINT, i INT, big BIGINT, single FLOAT, dbl DOUBLE, price DECIMAL(6, 2), wide DECIMAL(38, 10));
INSERT INTO numbers VALUES
  (CAST(-128 AS TINYINT), CAST(32767 AS SMALLINT), 7, 9007199254740991, CAST(0.1 AS FLOAT), 0.1E0, 12.50, 1.5),
  (CAST(0 AS TINYINT), CAST(-1 AS SMALLINT), -2147483647, 9007199254740993, CAST(2 AS FLOAT), 1.5E300, -0.05, CAST('123456789012345678.0123456789' AS DECIMAL(38, 10)));
INSERT INTO numbers (i) VALUES (0);

CREATE TABLE texts (flag BOOLEAN, word STRING, octets BYTES);
INSERT INTO texts VALUES (TRUE, 'Zoë 🍵', x'00ff10'), (FALSE, '', x'7f');

CREATE TABLE moments (born DATE, alarm TIME(0), wall TIMESTAMP(3), fine TIMESTAMP(6), instant TIMESTAMP_LTZ(3));
INSERT INTO moments VALUES
  (DATE '2024-02-29', TIME '02:15:30', TIMESTAMP '2026-05-01 08:00:00.123', TIMESTAMP '2026-05-01 08:00:00.123456', TO_TIMESTAMP_LTZ(1000, 3)),
  (DATE '1969-12-31', TIME '00:00:00', TIMESTAMP '1969-12-31 23:59:59.500', TIMESTAMP '1970-01-01 00:00:00.000001', TO_TIMESTAMP_LTZ(0, 3));

CREATE TABLE seeds (n INT, word STRING);
INSERT INTO seeds VALUES (1, 'a'), (CAST(NULL AS INT), 'b');
CREATE VIEW nested AS
SELECT ARRAY[n, 2] AS list, MAP[word, ARRAY[n]] AS lookup,
  CAST(ROW(word, ARRAY[ROW(n, 1.50)]) AS ROW<label STRING, parts ARRAY<ROW<n INT, price DECIMAL(4, 2)>>>) AS box
FROM seeds;

CREATE TABLE sales (price DECIMAL(6, 2), units BIGINT, sold DATE);
INSERT INTO sales VALUES
  (0.05, 9007199254740993, DATE '2026-05-01'), (-0.20, 1, DATE '2026-05-01'), (0.05, 9007199254740993, DATE '2026-05-01'),
  (0.05, 9007199254740992, DATE '2026-05-01');

CREATE TABLE nanos (ts TIMESTAMP(9));
INSERT INTO nanos VALUES (TIMESTAMP '2026-05-01 08:00:00.123456789'), (TIMESTAMP '2026-05-01 08:00:00.999999999');

CREATE FUNCTION Reveal AS './types.ts#Reveal';
CREATE FUNCTION RoundTrip AS './types.ts#RoundTrip';
CREATE FUNCTION Declared AS './types.ts#Declared';
CREATE FUNCTION NextNano AS './types.ts#NextNano';
CREATE FUNCTION Ledger AS './types.ts#Ledger';
CREATE FUNCTION Sampler AS './types.ts#Sampler';
CREATE FUNCTION Scalars AS './types.ts#Scalars';
CREATE FUNCTION ByKey AS './types.ts#ByKey';
CREATE FUNCTION ByContent AS './types.ts#ByContent';

-- Undeclared numbers arrive as numbers, a BIGINT beyond 2^53 as a bigint, and a DECIMAL as a Decimal with its scale.
-- check: ordered
SELECT * FROM Reveal(TABLE numbers);
--> [js STRING]
--> +I[{tiny:-128 small:32767 i:7 big:9007199254740991 single:0.10000000149011612 dbl:0.1 price:decimal(12.50) wide:decimal(1.5000000000)}]
--> +I[{tiny:0 small:-1 i:-2147483647 big:9007199254740993n single:2 dbl:1.5e+300 price:decimal(-0.05) wide:decimal(123456789012345678.0123456789)}]
--> +I[{tiny:null small:null i:0 big:null single:null dbl:null price:null wide:null}]

-- Booleans, text and bytes.
-- check: ordered
SELECT * FROM Reveal(TABLE texts);
--> [js STRING]
--> +I[{flag:true word:'Zoë 🍵' octets:bytes(0 255 16)}]
--> +I[{flag:false word:'' octets:bytes(127)}]

-- Dates and times arrive as text, and timestamps as epoch milliseconds in any session zone.
-- check: ordered
SELECT * FROM Reveal(TABLE moments);
--> [js STRING]
--> +I[{born:'2024-02-29' alarm:'02:15:30' wall:1777622400123 fine:1777622400123.456 instant:1000}]
--> +I[{born:'1969-12-31' alarm:'00:00:00' wall:-500 fine:0.001 instant:0}]

-- Arrays, maps and rows nest, with NULLs inside.
-- check: ordered
SELECT * FROM Reveal(TABLE nested);
--> [js STRING]
--> +I[{list:[1 2] lookup:map('a':[1]) box:{label:'a' parts:[{n:1 price:decimal(1.50)}]}}]
--> +I[{list:[null 2] lookup:map('b':[null]) box:{label:'b' parts:[{n:null price:decimal(1.50)}]}}]

-- Numbers keep their types and every digit through each kind of state.
-- check: ordered
SELECT * FROM RoundTrip(TABLE numbers);
--> [tiny TINYINT, small SMALLINT, i INT, big BIGINT, single FLOAT, dbl DOUBLE, price DECIMAL(6, 2), wide DECIMAL(38, 10)]
--> +I[-128, 32767, 7, 9007199254740991, 0.1, 0.1, 12.50, 1.5000000000]
--> +I[0, -1, -2147483647, 9007199254740993, 2.0, 1.5E300, -0.05, 123456789012345678.0123456789]
--> +I[<NULL>, <NULL>, 0, <NULL>, <NULL>, <NULL>, <NULL>, <NULL>]

-- So do booleans, text and bytes.
-- check: ordered
SELECT * FROM RoundTrip(TABLE texts);
--> [flag BOOLEAN, word STRING, octets BYTES]
--> +I[TRUE, Zoë 🍵, x'00ff10']
--> +I[FALSE, , x'7f']

-- So do dates, times and timestamps.
-- check: ordered
SELECT * FROM RoundTrip(TABLE moments);
--> [born DATE, alarm TIME(0), wall TIMESTAMP(3), fine TIMESTAMP(6), instant TIMESTAMP_LTZ(3)]
--> +I[2024-02-29, 02:15:30, 2026-05-01 08:00:00.123, 2026-05-01 08:00:00.123456, 1970-01-01 09:00:01.000]
--> +I[1969-12-31, 00:00:00, 1969-12-31 23:59:59.500, 1970-01-01 00:00:00.000001, 1970-01-01 09:00:00.000]

-- So do nested values.
-- check: ordered
SELECT * FROM RoundTrip(TABLE nested);
--> [list ARRAY<INT>, lookup MAP<STRING, ARRAY<INT>>, box ROW<label STRING, parts ARRAY<ROW<n INT, price DECIMAL(4, 2)>>>]
--> +I[[1, 2], {a=[1]}, (a, [(1, 1.50)])]
--> +I[[NULL, 2], {b=[NULL]}, (b, [(NULL, 1.50)])]

-- A declared column is found by name and arrives in the declared form.
-- check: ordered
SELECT * FROM Declared(TABLE numbers);
--> [js STRING]
--> +I[[7 9007199254740991n 12.5 '1.5000000000']]
--> +I[[-2147483647 9007199254740993n -0.05 '123456789012345678.0123456789']]
--> +I[[0 null null null]]

-- In bigint mode a timestamp is epoch nanoseconds, both ways.
-- check: ordered
SELECT * FROM NextNano(TABLE nanos);
--> [js STRING, later TIMESTAMP(9)]
--> +I[1777622400123456789n, 2026-05-01 08:00:00.123456790]
--> +I[1777622400999999999n, 2026-05-01 08:00:01.000000000]

-- Decimals and bigints add up exactly in state, and an output column rounds half away from zero.
-- check: ordered
SELECT * FROM Ledger(TABLE sales);
--> [money DECIMAL(12, 2), half DECIMAL(12, 2), units BIGINT]
--> +I[0.05, 0.03, 9007199254740993]
--> +I[-0.15, -0.08, 9007199254740994]
--> +I[-0.10, -0.05, 18014398509481987]
--> +I[-0.05, -0.03, 27021597764222979]

-- Each type as an output column.
-- check: ordered
SELECT * FROM Sampler();
--> [tiny TINYINT, big BIGINT, single FLOAT, doubles ARRAY<DOUBLE>, price DECIMAL(6, 2), octets BYTES, born DATE, alarm TIME(0), wall TIMESTAMP(6), instant TIMESTAMP_LTZ(3), nested MAP<STRING, ROW<ok BOOLEAN, n SMALLINT>>]
--> +I[-128, 9007199254740991, 0.33333334, [1.0, 1.0E21, NaN, -Infinity], -7.50, x'00ab', 2024-02-29, 02:15:30, 1970-01-01 00:00:01.000250, 1970-01-01 09:00:01.000, {k=(TRUE, NULL)}]

-- Boolean, number and bytes arguments.
-- check: ordered
SELECT * FROM Scalars(flag => TRUE, big => 9007199254740993, ratio => 2.5E0, price => 12.50, octets => x'00ab');
--> [js STRING]
--> +I[{flag:true big:9007199254740993n ratio:2.5 price:decimal(12.50) octets:bytes(0 171)}]

-- Date, time and timestamp arguments.
-- unrecorded: Flink 2.2.0 fails on a DATE argument
-- check: ordered
SELECT * FROM Scalars(born => DATE '2024-02-29', alarm => TIME '02:15:30', wall => TIMESTAMP '1970-01-01 00:00:01.250');
--> [js STRING]
--> +I[{born:'2024-02-29' alarm:'02:15:30' wall:1250}]

-- A day-time interval arrives as milliseconds.
-- check: ordered
SELECT * FROM Scalars(gap => INTERVAL '90' SECOND);
--> [js STRING]
--> +I[{gap:90000}]

-- Array, map and row arguments; the row takes the declared field names.
-- unrecorded: the reference reads only literal arguments
-- check: ordered
SELECT * FROM Scalars(list => ARRAY[1, CAST(NULL AS INT)], lookup => MAP['a', 1, 'b', 2], pair => ROW(1, 'one'));
--> [js STRING]
--> +I[{list:[1 null] lookup:map('a':1 'b':2) pair:{x:1 y:'one'}}]

-- Keys of any type compare by value, and two BIGINTs that round to one double stay apart.
-- check: ordered
SELECT * FROM ByKey(TABLE sales PARTITION BY (units, price, sold));
--> [units BIGINT, price DECIMAL(6, 2), sold DATE, seen INT, js STRING]
--> +I[9007199254740993, 0.05, 2026-05-01, 1, {units:9007199254740993n price:decimal(0.05) sold:'2026-05-01'}]
--> +I[1, -0.20, 2026-05-01, 1, {units:1 price:decimal(-0.20) sold:'2026-05-01'}]
--> +I[9007199254740993, 0.05, 2026-05-01, 2, {units:9007199254740993n price:decimal(0.05) sold:'2026-05-01'}]
--> +I[9007199254740992, 0.05, 2026-05-01, 1, {units:9007199254740992n price:decimal(0.05) sold:'2026-05-01'}]

-- Views compare map keys and list elements by content.
-- check: ordered
SELECT * FROM ByContent(TABLE sales);
--> [seen INT, removed BOOLEAN]
--> +I[1, FALSE]
--> +I[1, FALSE]
--> +I[2, TRUE]
--> +I[3, FALSE]

-- One function's result as the next one's table, and pass-through columns. No row here is late.

CREATE TABLE pulses (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pulses VALUES
  ('Ada', 1, TIMESTAMP '1970-01-01 00:00:01'), ('Bo', 20, TIMESTAMP '1970-01-01 00:00:02'),
  ('Ada', 300, TIMESTAMP '1970-01-01 00:00:06'), ('Bo', 4000, TIMESTAMP '1970-01-01 00:00:07');

CREATE TABLE guests (name STRING, n INT, tags ARRAY<STRING>, bill DECIMAL(6, 2));
INSERT INTO guests VALUES
  (CAST(NULL AS STRING), 1, ARRAY['x'], 1.50), ('', 20, CAST(NULL AS ARRAY<STRING>), 20.00),
  (CAST(NULL AS STRING), 300, ARRAY['y', 'z'], CAST(NULL AS DECIMAL(6, 2)));

CREATE FUNCTION Delay AS './chaining.ts#Delay';
CREATE FUNCTION Accumulate AS './chaining.ts#Accumulate';
CREATE FUNCTION Stamp AS './chaining.ts#Stamp';
CREATE FUNCTION Numbered AS './chaining.ts#Numbered';
CREATE FUNCTION CountTo AS './chaining.ts#CountTo';

CREATE VIEW delayed AS
SELECT * FROM Delay(input => TABLE pulses PARTITION BY name, delay => 1500, on_time => DESCRIPTOR(ts), uid => 'first');

-- rowtime is the next call's time attribute, and a timer's output arrives before the watermark that fired it.
-- check: ordered
SELECT * FROM Stamp(input => TABLE delayed, on_time => DESCRIPTOR(rowtime));
--> [name STRING, n INT, rowtime TIMESTAMP(3), now BIGINT, wm BIGINT, rowtime0 TIMESTAMP(3)]
--> +I[Ada, 1, 1970-01-01 00:00:02.500, 2500, 2000, 1970-01-01 00:00:02.500]
--> +I[Bo, 20, 1970-01-01 00:00:03.500, 3500, 2000, 1970-01-01 00:00:03.500]
--> +I[Ada, 300, 1970-01-01 00:00:07.500, 7500, 7000, 1970-01-01 00:00:07.500]
--> +I[Bo, 4000, 1970-01-01 00:00:08.500, 8500, 7000, 1970-01-01 00:00:08.500]

-- The second call's timers count from the first one's, and the end of input fires both in turn.
-- check: ordered
SELECT * FROM Delay(input => TABLE delayed PARTITION BY name, delay => 3000, on_time => DESCRIPTOR(rowtime), uid => 'second');
--> [name STRING, n INT, rowtime TIMESTAMP(3)]
--> +I[Ada, 1, 1970-01-01 00:00:05.500]
--> +I[Bo, 20, 1970-01-01 00:00:06.500]
--> +I[Ada, 300, 1970-01-01 00:00:10.500]
--> +I[Bo, 4000, 1970-01-01 00:00:11.500]

-- Each call in a chain has its own key and state.
-- check: ordered
WITH each_name AS (SELECT * FROM Accumulate(input => TABLE pulses PARTITION BY name, uid => 'each'))
SELECT * FROM Accumulate(input => TABLE each_name, uid => 'all');
--> [n INT]
--> +I[1]
--> +I[21]
--> +I[322]
--> +I[4342]

-- A function without a table can feed one with a table, and a computed column can be the key.
-- check: ordered
WITH numbers AS (SELECT n, MOD(n, 2) = 0 AS even FROM CountTo(5))
SELECT * FROM Accumulate(TABLE numbers PARTITION BY even);
--> [even BOOLEAN, n INT]
--> +I[FALSE, 1]
--> +I[TRUE, 2]
--> +I[FALSE, 4]
--> +I[TRUE, 6]
--> +I[FALSE, 9]

-- A call over UNION ALL sees the rows of both branches.
-- check: final
WITH twice AS (SELECT name, n FROM pulses UNION ALL SELECT name, n FROM guests WHERE name IS NOT NULL)
SELECT name, MAX(n) AS n FROM Accumulate(TABLE twice PARTITION BY name) GROUP BY name;
--> [name STRING, n INT]
--> +I[, 20]
--> +I[Ada, 301]
--> +I[Bo, 4020]

-- Pass-through keeps every column as it is, beside state; NULL keys are one partition, apart from the empty string.
-- check: ordered
SELECT * FROM Numbered(TABLE guests PARTITION BY name);
--> [name STRING, n INT, tags ARRAY<STRING>, bill DECIMAL(6, 2), EXPR$0 INT]
--> +I[<NULL>, 1, [x], 1.50, 1]
--> +I[, 20, <NULL>, 20.00, 1]
--> +I[<NULL>, 300, [y, z], <NULL>, 2]

-- Two pass-through calls stack their columns, and the second EXPR$0 gets a suffix.
-- check: ordered
WITH inner_call AS (SELECT * FROM Numbered(input => TABLE pulses PARTITION BY name, uid => 'each'))
SELECT * FROM Numbered(input => TABLE inner_call, uid => 'all');
--> [name STRING, n INT, ts TIMESTAMP(3), EXPR$0 INT, EXPR$00 INT]
--> +I[Ada, 1, 1970-01-01 00:00:01.000, 1, 1]
--> +I[Bo, 20, 1970-01-01 00:00:02.000, 1, 2]
--> +I[Ada, 300, 1970-01-01 00:00:06.000, 2, 3]
--> +I[Bo, 4000, 1970-01-01 00:00:07.000, 2, 4]

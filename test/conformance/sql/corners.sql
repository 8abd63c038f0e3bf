SET 'table.local-time-zone' = 'America/New_York';
CREATE TABLE samples (n INT, f FLOAT, m DECIMAL(6, 2), code STRING, raw_bytes BYTES, opens TIME(3), born DATE, ts TIMESTAMP(3), instant TIMESTAMP_LTZ(3), counts MAP<STRING, INT>);
INSERT INTO samples VALUES (3, CAST(2.5 AS FLOAT), 12.35, '012', x'4142', TIME '01:02:03.456', DATE '2024-02-29', TIMESTAMP '2024-03-09 14:05:06.789', TO_TIMESTAMP_LTZ(1700000000123, 3), MAP['a', 1]), (-7, CAST(-0.5 AS FLOAT), -0.50, '12', x'', TIME '23:59:59', DATE '1999-12-31', TIMESTAMP '2023-12-31 23:59:59', TO_TIMESTAMP_LTZ(1720000000000, 3), MAP['b', 2]);

-- A TIME column holds whole seconds, whatever precision it declares.
-- check: ordered
SELECT opens, opens = TIME '01:02:03' AS same, EXTRACT(MILLISECOND FROM opens) AS ms FROM samples;
--> [opens TIME(0), same BOOLEAN, ms BIGINT]
--> +I[01:02:03, TRUE, 0]
--> +I[23:59:59, FALSE, 0]

-- A cast to TIME drops the fraction from the value, not only from its text.
-- check: ordered
SELECT CAST(ts AS TIME) = TIME '14:05:06' AS a, CAST(instant AS TIME(3)) = TIME '17:13:20' AS b, CEIL(CAST(ts AS TIME) TO SECOND) AS c,
  CAST(CAST('01:02:03.' || code AS TIME) AS TIMESTAMP(3)) AS d FROM samples;
--> [a BOOLEAN, b BOOLEAN, c TIME(0), d TIMESTAMP(3)]
--> +I[TRUE, TRUE, 14:05:06, 1970-01-01 01:02:03.000]
--> +I[FALSE, FALSE, 23:59:59, 1970-01-01 01:02:03.000]

-- TO_TIMESTAMP_LTZ reads text as UTC unless it is given a zone, and ignores the fraction of a DECIMAL.
-- check: ordered
SELECT TO_TIMESTAMP_LTZ(CAST(ts AS STRING)) AS a, TO_TIMESTAMP_LTZ(CAST(born AS STRING), 'yyyy-MM-dd') AS b, TO_TIMESTAMP_LTZ(m, 0) AS c,
  TO_TIMESTAMP_LTZ(f, 0) AS d FROM samples;
--> [a TIMESTAMP_LTZ(3), b TIMESTAMP_LTZ(3), c TIMESTAMP_LTZ(3), d TIMESTAMP_LTZ(3)]
--> +I[2024-03-09 09:05:06.789, 2024-02-28 19:00:00.000, 1969-12-31 19:00:12.000, 1969-12-31 19:00:02.500]
--> +I[2023-12-31 18:59:59.000, 1999-12-30 19:00:00.000, 1969-12-31 19:00:00.000, 1969-12-31 18:59:59.500]

-- The EPOCH of an instant is that of its local time.
-- check: ordered
SELECT EXTRACT(EPOCH FROM instant) AS seconds FROM samples;
--> [seconds BIGINT]
--> +I[1699982000]
--> +I[1719985600]

-- Two times in parentheses, followed by a unit, give an interval.
-- check: ordered
SELECT (ts - TIMESTAMP '2024-01-01 00:00:00') DAY TO SECOND AS a, (born - DATE '2020-01-31') YEAR AS b, (born - DATE '2020-01-31') DAYS AS c FROM samples;
--> [a INTERVAL SECOND(3), b INTERVAL MONTH, c INTERVAL SECOND(3)]
--> +I[+68 14:05:06.789, +4-01, +1490 00:00:00.000]
--> +I[-0 00:00:01.000, -20-01, -7336 00:00:00.000]

-- An integer cast to an interval counts milliseconds or months, whatever the unit.
-- check: ordered
SELECT CAST(n AS INTERVAL DAY) AS a, CAST(n AS INTERVAL YEAR) AS b FROM samples;
--> [a INTERVAL SECOND(3), b INTERVAL MONTH]
--> +I[+0 00:00:00.003, +0-03]
--> +I[-0 00:00:00.007, -0-07]

-- A FLOAT meets a computed DOUBLE constant with all the digits that a FLOAT has.
-- check: ordered
SELECT f / SQRT(0.5) AS ratio FROM samples;
--> [ratio FLOAT]
--> +I[3.535534]
--> +I[-0.70710677]

-- In SIMILAR TO a dot is any character, and in LIKE it is itself.
-- check: ordered
SELECT code SIMILAR TO '.2' AS a, code LIKE '.2' AS b FROM samples;
--> [a BOOLEAN, b BOOLEAN]
--> +I[FALSE, FALSE]
--> +I[TRUE, FALSE]

-- Numbers in the list of a text's IN are compared as text.
-- check: ordered
SELECT code IN (12, 13) AS a, code NOT IN (12) AS b FROM samples;
--> [a BOOLEAN, b BOOLEAN]
--> +I[FALSE, TRUE]
--> +I[TRUE, FALSE]

-- Digests take bytes too.
-- check: ordered
SELECT MD5(raw_bytes) AS a, SHA2(raw_bytes, 224) AS b FROM samples;
--> [a STRING, b STRING]
--> +I[b86fc6b051f63d73de262d4c34e3a0a9, a8dfe9873e71c1e2c2ff4decd814264d9a27693d0180e479dffaea4f]
--> +I[d41d8cd98f00b204e9800998ecf8427e, d14a028c2a3a2bc9476102bb288234c415a2b01f828ea62ac5b3e42f]

-- Arrays and rows can be equal, but neither is less than another.
-- check: error ARRAY
SELECT ARRAY[n] < ARRAY[4] FROM samples;
--> refused

-- check: error ROW
SELECT (n, code) >= (3, 'a') FROM samples;
--> refused

-- check: error GREATEST
SELECT GREATEST(ARRAY[n], ARRAY[4]) FROM samples;
--> refused

-- A map has no order.
-- check: error MAP
SELECT n FROM samples ORDER BY counts LIMIT 1;
--> refused

-- A JSON constructor inside another is nested as JSON, even if it is constant.
-- check: ordered
SELECT JSON_OBJECT('n' VALUE n, 'meta' VALUE JSON_OBJECT('v' VALUE 1), 'raw' VALUE JSON('[true]')) AS a, JSON_ARRAY(n, JSON_ARRAY(1)) AS b FROM samples;
--> [a STRING, b STRING]
--> +I[{"meta":{"v":1},"n":3,"raw":[true]}, [3,[1]]]
--> +I[{"meta":{"v":1},"n":-7,"raw":[true]}, [-7,[1]]]

-- A TO that cannot belong to an interval belongs to the FLOOR around it.
-- check: ordered
SELECT FLOOR(ts + INTERVAL '12' HOUR TO DAY) AS a, CEIL(ts - INTERVAL '1' DAY TO MONTH) AS b FROM samples;
--> [a TIMESTAMP(3), b TIMESTAMP(3)]
--> +I[2024-03-10 00:00:00.000, 2024-04-01 00:00:00.000]
--> +I[2024-01-01 00:00:00.000, 2024-01-01 00:00:00.000]

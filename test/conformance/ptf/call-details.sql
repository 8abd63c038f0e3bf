-- Corners of calls, values and state.

CREATE TABLE pings (name STRING, code VARCHAR(5), n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pings VALUES
  ('a', 'a', 1, TIMESTAMP '1970-01-01 00:00:01'), ('b', 'b', 2, TIMESTAMP '1970-01-01 00:00:02'),
  ('b', 'a', 3, TIMESTAMP '1970-01-01 00:00:03'), ('a', 'b', 4, TIMESTAMP '1970-01-01 00:00:04');
CREATE VIEW single AS SELECT name, ts FROM pings WHERE n = 1;
CREATE VIEW boxed AS SELECT n, CAST(ROW(name, n) AS ROW<label STRING, size INT>) AS box FROM pings WHERE n < 3;
CREATE VIEW warmth AS SELECT n AS degrees, ts FROM pings WHERE n = 1;

CREATE FUNCTION Describe1 AS './call-details.ts#Describe';
CREATE FUNCTION Evens AS './call-details.ts#Evens';
CREATE FUNCTION Widen AS './call-details.ts#Widen';
CREATE FUNCTION Meddler AS './call-details.ts#Meddler';
CREATE FUNCTION Forgetful AS './call-details.ts#Forgetful';
CREATE FUNCTION AtTheEnd AS './call-details.ts#AtTheEnd';
CREATE FUNCTION Blank AS './call-details.ts#Blank';
CREATE FUNCTION Blink AS './call-details.ts#Blink';
CREATE FUNCTION KeyOrder AS './call-details.ts#KeyOrder';
CREATE FUNCTION Given AS './call-details.ts#Given';
CREATE FUNCTION Harmless AS './call-details.ts#Harmless';
CREATE FUNCTION Sides AS './several-tables.ts#Sides';
CREATE FUNCTION Fahrenheit AS './result-columns.ts#Fahrenheit';

-- The context names the time column and gives each column's type; a name twice in on_time counts once.
-- check: ordered
SELECT * FROM Describe1(TABLE single, DESCRIPTOR(ts, ts));
--> [timed STRING, types STRING, rowtime TIMESTAMP(3)]
--> +I[ts, STRING; TIMESTAMP(3), 1970-01-01 00:00:01.000]

-- A NULL uid is no uid.
-- check: ordered
SELECT * FROM Describe1(input => TABLE single, uid => NULL);
--> [timed STRING, types STRING]
--> +I[<NULL>, STRING; TIMESTAMP(3)]

-- An empty on_time is no on_time.
-- unrecorded: Flink 2.2.0 drops the function's last column
-- check: ordered
SELECT * FROM Describe1(TABLE single, DESCRIPTOR());
--> [timed STRING, types STRING]
--> +I[<NULL>, STRING; TIMESTAMP(3)]

-- A time attribute that is passed through is still one.
-- check: ordered
WITH passed AS (SELECT * FROM Fahrenheit(TABLE warmth PARTITION BY degrees))
SELECT timed, rowtime FROM Describe1(TABLE passed, DESCRIPTOR(ts));
--> [timed STRING, rowtime TIMESTAMP(3)]
--> +I[ts, 1970-01-01 00:00:01.000]

-- Keys match although their strings differ in length.
-- check: unordered
SELECT * FROM Sides(TABLE single PARTITION BY name, TABLE pings PARTITION BY code);
--> [name STRING, code STRING, hasA BOOLEAN, hasB BOOLEAN, now BIGINT]
--> +I[a, a, FALSE, TRUE, <NULL>]
--> +I[a, a, FALSE, TRUE, <NULL>]
--> +I[a, a, TRUE, FALSE, <NULL>]
--> +I[b, b, FALSE, TRUE, <NULL>]
--> +I[b, b, FALSE, TRUE, <NULL>]

-- Emitting null for a row emits nothing.
-- check: ordered
SELECT * FROM Evens(TABLE pings);
--> [n INT, half INT]
--> +I[2, 1]
--> +I[4, 2]

-- Declared columns are widened, inside a row too, and t.rowOf has their declared types.
-- check: ordered
SELECT * FROM Widen(TABLE boxed);
--> [n DOUBLE, box ROW<label STRING, size BIGINT>]
--> +I[0.5, (a, 10000000000)]
--> +I[1.0, (b, 20000000000)]

-- An emitted row is a copy, and changes inside arrays and maps are stored.
-- check: ordered
SELECT * FROM Meddler(TABLE pings);
--> [seen ARRAY<INT>, names INT]
--> +I[[], 0]
--> +I[[1], 1]
--> +I[[1, 2], 2]
--> +I[[1, 2, 3], 3]

-- clearAll drops the timers of one key at once, and its state when the callback returns.
-- check: ordered
SELECT * FROM Forgetful(TABLE pings PARTITION BY name);
--> [name STRING, timer STRING, total INT]
--> +I[a, named 1, 5]
--> +I[b, named 3, 3]
--> +I[a, named 4, 5]

-- A timer may be set for the end of the input.
-- unrecorded: the reference cannot pass Infinity to Flink
-- check: ordered
SELECT * FROM AtTheEnd(TABLE pings, DESCRIPTOR(ts));
--> [n INT, now STRING, rowtime TIMESTAMP(3)]
--> +I[4, Infinity, 9999-12-31 23:59:59.999]

-- A function needs no column of its own.
-- unrecorded: newer than Flink 2.2.0
-- check: ordered
SELECT * FROM Blank(TABLE single PARTITION BY name);
--> [name STRING]
--> +I[a]

-- But its result needs one.
-- unrecorded: newer than Flink 2.2.0
-- check: error Blank column
SELECT * FROM Blank(TABLE single);
--> refused

-- A value whose fields are all NULL is deleted, so the next row sees the defaults; zero is not empty.
-- unrecorded: the reference adds a field that is never NULL
-- check: ordered
SELECT * FROM Blink(TABLE pings);
--> [level INT]
--> +I[2]
--> +I[0]
--> +I[2]
--> +I[0]

-- A map iterates in the order of its keys.
-- unrecorded: in the order that ptfsql fixes
-- check: ordered
SELECT * FROM KeyOrder(TABLE pings);
--> [keys ARRAY<INT>]
--> +I[[9]]
--> +I[[-20, 9]]
--> +I[[-20, 7, 9]]
--> +I[[-40, -20, 7, 9]]

-- NULL for an argument that has a default and is not nullable gives the default, and a decimal is rounded.
-- check: ordered
SELECT * FROM Given(step => NULL, price => 12.555);
--> [shown STRING]
--> +I[{"term":0,"step":7,"price":"12.56"}]

-- A year-month interval arrives as months, and a number literal is taken for any type that it fits.
-- unrecorded: an addition of ptfsql
-- check: ordered
SELECT * FROM Given(INTERVAL '1-2' YEAR TO MONTH, 2.0, 12);
--> [shown STRING]
--> +I[{"term":14,"step":2,"price":"12.00"}]

-- One that does not fit is refused.
-- unrecorded: an addition of ptfsql
-- check: error price DECIMAL
SELECT * FROM Given(price => 123.5);
--> refused

-- A BIGINT is not narrowed.
-- check: error step
SELECT * FROM Given(step => CAST(2 AS BIGINT));
--> refused

-- Clearing timers and state under row semantics does nothing.
-- check: ordered
SELECT * FROM Harmless(TABLE boxed);
--> [n INT]
--> +I[1]
--> +I[2]

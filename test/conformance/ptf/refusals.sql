-- Calls that are refused, when planned or while running.

CREATE TABLE clicks (name STRING, hits INT, ts TIMESTAMP(3), logged TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO clicks VALUES ('Ada', 1, TIMESTAMP '1970-01-01 00:00:01', TIMESTAMP '1970-01-01 00:00:02');
CREATE TABLE instants (name STRING, millis BIGINT, seen_at AS TO_TIMESTAMP_LTZ(millis, 3), WATERMARK FOR seen_at AS seen_at);
CREATE TABLE journal (name STRING, n INT);

CREATE VIEW shifted AS SELECT name, ts + INTERVAL '1' SECOND AS moved FROM clicks;
CREATE VIEW counted AS SELECT name, ts, COUNT(*) AS n FROM clicks GROUP BY name, ts;

CREATE FUNCTION PerRow AS './refusals.ts#PerRow';
CREATE FUNCTION PerKey AS './refusals.ts#PerKey';
CREATE FUNCTION Timed AS './refusals.ts#Timed';
CREATE FUNCTION Pair AS './refusals.ts#Pair';
CREATE FUNCTION Retracts AS './refusals.ts#Retracts';
CREATE FUNCTION PassRetracts AS './refusals.ts#PassRetracts';
CREATE FUNCTION Choosy AS './refusals.ts#Choosy';
CREATE FUNCTION RowTimer AS './refusals.ts#RowTimer';
CREATE FUNCTION PassTimer AS './refusals.ts#PassTimer';
CREATE FUNCTION Misbehave AS './refusals.ts#Misbehave';

-- A required argument is missing.
-- check: error PerRow
SELECT * FROM PerRow(source => TABLE clicks);
--> refused

-- Text is no INT.
-- check: error PerRow
SELECT * FROM PerRow(TABLE clicks, 'many');
--> refused

-- A scalar is no table.
-- check: error PerKey
SELECT * FROM PerKey(42);
--> refused

-- Argument names are case-sensitive.
-- check: error threshold
SELECT * FROM PerRow(source => TABLE clicks, THRESHOLD => 1);
--> refused

-- A row-semantic table cannot be partitioned.
-- check: error PARTITION
SELECT * FROM PerRow(TABLE clicks PARTITION BY name, 1);
--> refused

-- A set-semantic table must be.
-- check: error PARTITION
SELECT * FROM PerKey(TABLE clicks);
--> refused

-- An unknown partition column.
-- check: error surname
SELECT * FROM PerKey(TABLE clicks PARTITION BY surname);
--> refused

-- Keys that differ in number.
-- check: error PARTITION
SELECT * FROM Pair(TABLE clicks PARTITION BY (name, hits), TABLE instants PARTITION BY name);
--> refused

-- Keys that differ in type, even INT and BIGINT.
-- check: error PARTITION
SELECT * FROM Pair(TABLE clicks PARTITION BY hits, TABLE instants PARTITION BY millis);
--> refused

-- A qualified name in a descriptor.
-- check: error DESCRIPTOR
SELECT * FROM PerKey(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(clicks.ts));
--> refused

-- A function may refuse a call while it computes its output, and its message is shown.
-- check: error surname
SELECT * FROM Choosy(source => TABLE clicks, wanted => DESCRIPTOR(name, surname));
--> refused

-- requireOnTime without on_time.
-- check: error Timed
SELECT * FROM Timed(TABLE clicks PARTITION BY name);
--> refused

-- An on_time name that no table has.
-- check: error nowhere
SELECT * FROM PerKey(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(nowhere));
--> refused

-- Two on_time columns of one table.
-- check: error on_time
SELECT * FROM PerKey(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts, logged));
--> refused

-- on_time covers one table of two.
-- check: error on_time
SELECT * FROM Pair(former => TABLE clicks PARTITION BY name, latter => TABLE journal PARTITION BY name, on_time => DESCRIPTOR(ts));
--> refused

-- An on_time column that is no timestamp.
-- check: error hits
SELECT * FROM PerKey(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(hits));
--> refused

-- on_time mixes TIMESTAMP and TIMESTAMP_LTZ.
-- check: error on_time
SELECT * FROM Pair(former => TABLE clicks PARTITION BY name, latter => TABLE instants PARTITION BY name, on_time => DESCRIPTOR(ts, seen_at));
--> refused

-- An on_time column without a watermark.
-- check: error logged
SELECT * FROM PerKey(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(logged));
--> refused

-- A time attribute that an expression has altered.
-- check: error moved
SELECT * FROM PerKey(source => TABLE shifted PARTITION BY name, on_time => DESCRIPTOR(moved));
--> refused

-- on_time with updating output.
-- check: error on_time
SELECT * FROM Retracts(source => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts));
--> refused

-- An updating input without supportUpdates.
-- check: error PerKey
SELECT * FROM PerKey(TABLE counted PARTITION BY name);
--> refused

-- Pass-through with updating output.
-- check: error PassRetracts
SELECT * FROM PassRetracts(TABLE clicks PARTITION BY name);
--> refused

-- A table without a primary key cannot take a function's updates.
-- check: error journal
INSERT INTO journal SELECT * FROM Retracts(TABLE clicks PARTITION BY name);
--> refused

-- A timer under row semantics.
-- check: error RowTimer
SELECT * FROM RowTimer(TABLE clicks);
--> refused

-- A timer with pass-through.
-- check: error PassTimer
SELECT * FROM PassTimer(TABLE clicks PARTITION BY name);
--> refused

-- A delete from a function that only appends.
-- check: error Misbehave
SELECT * FROM Misbehave(TABLE clicks PARTITION BY name, 'delete');
--> refused

-- clearState of an unknown entry.
-- check: error elsewhere
SELECT * FROM Misbehave(TABLE clicks PARTITION BY name, 'unknown state');
--> refused

-- A NULL list element.
-- check: error NULL
SELECT * FROM Misbehave(TABLE clicks PARTITION BY name, 'null element');
--> refused

-- A NULL map key.
-- check: error NULL
SELECT * FROM Misbehave(TABLE clicks PARTITION BY name, 'null key');
--> refused

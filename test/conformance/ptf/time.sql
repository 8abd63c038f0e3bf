-- Event time and watermarks. No row here is late.

SET 'table.local-time-zone' = 'Asia/Tokyo';

CREATE TABLE ticks (name STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO ticks VALUES
  ('Ada', TIMESTAMP '1970-01-01 00:00:01.250'), ('Bo', TIMESTAMP '1970-01-01 00:00:02'), ('Ada', TIMESTAMP '1970-01-01 00:00:04');

CREATE TABLE shuffled (name STRING, ts TIMESTAMP(0), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND);
INSERT INTO shuffled VALUES
  ('Ada', TIMESTAMP '1970-01-01 00:00:03'), ('Ada', TIMESTAMP '1970-01-01 00:00:10'),
  ('Ada', TIMESTAMP '1970-01-01 00:00:07'), ('Ada', TIMESTAMP '1970-01-01 00:00:12'), ('Ada', TIMESTAMP '1970-01-01 00:00:13');

CREATE TABLE instants (name STRING, millis BIGINT, ts AS TO_TIMESTAMP_LTZ(millis, 3), WATERMARK FOR ts AS ts);
INSERT INTO instants VALUES ('Ada', 1000), ('Ada', 2500);

CREATE TABLE timeless (name STRING);
INSERT INTO timeless VALUES ('Ada'), ('Bo');

CREATE VIEW renamed AS SELECT ts AS seen_at, name FROM ticks WHERE name = 'Ada';

CREATE FUNCTION SetClock AS './time.ts#SetClock';
CREATE FUNCTION RowClock AS './time.ts#RowClock';
CREATE FUNCTION Alarm AS './time.ts#Alarm';

-- A TIMESTAMP counts as UTC in any session zone, and a row sees the watermark of the rows before it, of any key.
-- check: ordered
SELECT * FROM SetClock(input => TABLE ticks PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, now BIGINT, wm BIGINT, timeColumn STRING, rowtime TIMESTAMP(3)]
--> +I[Ada, 1250, <NULL>, ts, 1970-01-01 00:00:01.250]
--> +I[Bo, 2000, 1250, ts, 1970-01-01 00:00:02.000]
--> +I[Ada, 4000, 2000, ts, 1970-01-01 00:00:04.000]

-- Row semantics has time, a watermark and rowtime too.
-- check: ordered
SELECT * FROM RowClock(TABLE ticks, DESCRIPTOR(ts));
--> [now BIGINT, wm BIGINT, timeColumn STRING, rowtime TIMESTAMP(3)]
--> +I[1250, <NULL>, ts, 1970-01-01 00:00:01.250]
--> +I[2000, 1250, ts, 1970-01-01 00:00:02.000]
--> +I[4000, 2000, ts, 1970-01-01 00:00:04.000]

-- Without on_time there is no time and no rowtime, but there is a watermark.
-- check: ordered
SELECT * FROM SetClock(TABLE ticks PARTITION BY name);
--> [name STRING, now BIGINT, wm BIGINT, timeColumn STRING]
--> +I[Ada, <NULL>, <NULL>, <NULL>]
--> +I[Bo, <NULL>, 1250, <NULL>]
--> +I[Ada, <NULL>, 2000, <NULL>]

-- The watermark is a running maximum that may be negative, and on_time does not reorder rows.
-- check: ordered
SELECT now, wm FROM SetClock(input => TABLE shuffled PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [now BIGINT, wm BIGINT]
--> +I[3000, <NULL>]
--> +I[10000, -2000]
--> +I[7000, 5000]
--> +I[12000, 5000]
--> +I[13000, 7000]

-- The rowtime of a TIMESTAMP(0) column.
-- check: ordered
SELECT rowtime FROM RowClock(input => TABLE shuffled, on_time => DESCRIPTOR(ts));
--> [rowtime TIMESTAMP(3)]
--> +I[1970-01-01 00:00:03.000]
--> +I[1970-01-01 00:00:10.000]
--> +I[1970-01-01 00:00:07.000]
--> +I[1970-01-01 00:00:12.000]
--> +I[1970-01-01 00:00:13.000]

-- A computed TIMESTAMP_LTZ column gives its instant, and a rowtime of that type.
-- check: ordered
SELECT * FROM SetClock(input => TABLE instants PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, now BIGINT, wm BIGINT, timeColumn STRING, rowtime TIMESTAMP_LTZ(3)]
--> +I[Ada, 1000, <NULL>, ts, 1970-01-01 09:00:01.000]
--> +I[Ada, 2500, 1000, ts, 1970-01-01 09:00:02.500]

-- A view may rename the time attribute, and the rows that it filters out still move the watermark.
-- check: ordered
SELECT * FROM RowClock(input => TABLE renamed, on_time => DESCRIPTOR(seen_at));
--> [now BIGINT, wm BIGINT, timeColumn STRING, rowtime TIMESTAMP(3)]
--> +I[1250, <NULL>, seen_at, 1970-01-01 00:00:01.250]
--> +I[4000, 2000, seen_at, 1970-01-01 00:00:04.000]

-- A table without a watermark has none until it ends, and then Infinity.
-- check: ordered
SELECT * FROM Alarm(TABLE timeless, 5000);
--> [event STRING]
--> +I[row at watermark null]
--> +I[row at watermark null]
--> +I[timer 5000 at watermark Infinity]

-- A timer waits for the delayed watermark, not for a row of its time, and sees the watermark that fired it.
-- check: ordered
SELECT * FROM Alarm(TABLE shuffled, 6000);
--> [event STRING]
--> +I[row at watermark null]
--> +I[row at watermark -2000]
--> +I[row at watermark 5000]
--> +I[row at watermark 5000]
--> +I[timer 6000 at watermark 7000]
--> +I[row at watermark 7000]

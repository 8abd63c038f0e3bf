-- Late rows and past timers under Flink 2.2's rules.

SET 'table.exec.ptf.late-data' = 'drop';

-- Row 3 is behind the watermark, and row 4 is on it.
CREATE TABLE events (id INT, name STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO events VALUES
  (1, 'Ada', TIMESTAMP '1970-01-01 00:00:01'), (2, 'Ada', TIMESTAMP '1970-01-01 00:00:05'),
  (3, 'Bo', TIMESTAMP '1970-01-01 00:00:03'), (4, 'Ada', TIMESTAMP '1970-01-01 00:00:05'),
  (5, 'Bo', TIMESTAMP '1970-01-01 00:00:05.001'), (6, 'Ada', TIMESTAMP '1970-01-01 00:00:09');

CREATE FUNCTION SetArrivals AS './late-data-drop.ts#SetArrivals';
CREATE FUNCTION RowArrivals AS './late-data-drop.ts#RowArrivals';
CREATE FUNCTION NearWatermark AS './late-data-drop.ts#NearWatermark';
CREATE FUNCTION PullBack AS './late-data-drop.ts#PullBack';
CREATE FUNCTION Metronome AS './late-data-drop.ts#Metronome';

-- A row at or behind the watermark is dropped, even the first of its key.
-- check: ordered
SELECT * FROM SetArrivals(input => TABLE events PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, id INT, wm BIGINT, rowtime TIMESTAMP(3)]
--> +I[Ada, 1, <NULL>, 1970-01-01 00:00:01.000]
--> +I[Ada, 2, 1000, 1970-01-01 00:00:05.000]
--> +I[Bo, 5, 5000, 1970-01-01 00:00:05.001]
--> +I[Ada, 6, 5001, 1970-01-01 00:00:09.000]

-- So it is under row semantics.
-- check: ordered
SELECT id, wm FROM RowArrivals(input => TABLE events, on_time => DESCRIPTOR(ts));
--> [id INT, wm BIGINT]
--> +I[1, <NULL>]
--> +I[2, 1000]
--> +I[5, 5000]
--> +I[6, 5001]

-- Without on_time nothing is dropped.
-- check: ordered
SELECT * FROM SetArrivals(TABLE events PARTITION BY name);
--> [name STRING, id INT, wm BIGINT]
--> +I[Ada, 1, <NULL>]
--> +I[Ada, 2, 1000]
--> +I[Bo, 3, 5000]
--> +I[Ada, 4, 5000]
--> +I[Bo, 5, 5000]
--> +I[Ada, 6, 5001]

-- A timer on the watermark is ignored.
-- check: ordered
SELECT * FROM NearWatermark(input => TABLE events PARTITION BY name, ahead => 0, on_time => DESCRIPTOR(ts));
--> [name STRING, due BIGINT, rowtime TIMESTAMP(3)]

-- A timer one millisecond ahead of the watermark fires.
-- check: ordered
SELECT * FROM NearWatermark(input => TABLE events PARTITION BY name, ahead => 1, on_time => DESCRIPTOR(ts));
--> [name STRING, due BIGINT, rowtime TIMESTAMP(3)]
--> +I[Ada, 1001, 1970-01-01 00:00:01.001]
--> +I[Bo, 5001, 1970-01-01 00:00:05.001]
--> +I[Ada, 5002, 1970-01-01 00:00:05.002]

-- An attempt to move a named timer into the past leaves it where it was.
-- check: ordered
SELECT * FROM PullBack(input => TABLE events, on_time => DESCRIPTOR(ts));
--> [due BIGINT, rowtime TIMESTAMP(3)]
--> +I[8000, 1970-01-01 00:00:08.000]

-- A periodic timer stops for good when the watermark jumps past its next time.
-- check: ordered
SELECT * FROM Metronome(input => TABLE events, gap => 1000, on_time => DESCRIPTOR(ts));
--> [seen INT, rowtime TIMESTAMP(3)]
--> +I[2, 1970-01-01 00:00:02.000]

-- A timer set during the final watermark is ignored, so a periodic one ends.
-- check: ordered
SELECT * FROM Metronome(input => TABLE events, gap => 3000, on_time => DESCRIPTOR(ts));
--> [seen INT, rowtime TIMESTAMP(3)]
--> +I[2, 1970-01-01 00:00:04.000]
--> +I[4, 1970-01-01 00:00:07.000]
--> +I[4, 1970-01-01 00:00:10.000]

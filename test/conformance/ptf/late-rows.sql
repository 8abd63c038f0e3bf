-- Late rows and past timers under the newer rules, which are ptfsql's default.

CREATE TABLE pings (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pings VALUES
  ('a', 1, TIMESTAMP '1970-01-01 00:00:10'), ('a', 2, TIMESTAMP '1970-01-01 00:00:05'),
  ('b', 3, TIMESTAMP '1970-01-01 00:00:10'), ('a', 4, TIMESTAMP '1970-01-01 00:00:20');

CREATE FUNCTION Probe AS './newer.ts#Probe';
CREATE FUNCTION Remind AS './newer.ts#Remind';
CREATE FUNCTION Tick AS './newer.ts#Tick';

-- A late row reaches the function, and keeps its time.
-- unrecorded: Flink 2.3
-- check: ordered
SELECT * FROM Probe(input => TABLE pings PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, n INT, mark BIGINT, rowtime TIMESTAMP(3)]
--> +I[a, 1, <NULL>, 1970-01-01 00:00:10.000]
--> +I[a, 2, 10000, 1970-01-01 00:00:05.000]
--> +I[b, 3, 10000, 1970-01-01 00:00:10.000]
--> +I[a, 4, 10000, 1970-01-01 00:00:20.000]

-- A timer at or behind the watermark waits for the next advance.
-- unrecorded: Flink 2.3
-- check: ordered
SELECT * FROM Remind(input => TABLE pings PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, what STRING, rowtime TIMESTAMP(3)]
--> +I[a, row 1, 1970-01-01 00:00:10.000]
--> +I[a, timer under 10000, 1970-01-01 00:00:10.000]
--> +I[a, row 2, 1970-01-01 00:00:05.000]
--> +I[b, row 3, 1970-01-01 00:00:10.000]
--> +I[a, row 4, 1970-01-01 00:00:20.000]
--> +I[a, timer under 20000, 1970-01-01 00:00:05.000]
--> +I[b, timer under 20000, 1970-01-01 00:00:10.000]
--> +I[a, timer under 20000, 1970-01-01 00:00:20.000]

-- A timer set by a timer fires in the same advance if it is due, and sees the key and the scalars.
-- unrecorded: Flink 2.3, and an addition of ptfsql
-- check: ordered
SELECT * FROM Tick(input => TABLE pings PARTITION BY name, endless => FALSE, on_time => DESCRIPTOR(ts));
--> [name STRING, what STRING, rowtime TIMESTAMP(3)]
--> +I[a, tick for a, 1970-01-01 00:00:15.000]
--> +I[a, tick for a, 1970-01-01 00:00:20.000]
--> +I[a, tick for a, 1970-01-01 00:00:25.000]

-- A timer that re-arms itself for ever after the input has ended is stopped.
-- unrecorded: an addition of ptfsql
-- check: error Tick
SELECT * FROM Tick(input => TABLE pings PARTITION BY name, endless => TRUE, on_time => DESCRIPTOR(ts));
--> refused

-- ORDER BY on a table argument.

CREATE TABLE moves (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND);
INSERT INTO moves VALUES
  ('a', 1, TIMESTAMP '1970-01-01 00:00:10'), ('a', 2, TIMESTAMP '1970-01-01 00:00:08'), ('a', 3, TIMESTAMP '1970-01-01 00:00:08'),
  ('a', 4, TIMESTAMP '1970-01-01 00:00:16'), ('a', 5, TIMESTAMP '1970-01-01 00:00:11'), ('a', 6, TIMESTAMP '1970-01-01 00:00:12');

CREATE FUNCTION Probe AS './newer.ts#Probe';
CREATE FUNCTION Remind AS './newer.ts#Remind';

-- Rows come sorted, under the previous watermark and with no rowtime; the late one is dropped.
-- unrecorded: Flink 2.3
-- check: ordered
SELECT * FROM Probe(TABLE moves PARTITION BY name ORDER BY (ts, n DESC));
--> [name STRING, n INT, mark BIGINT]
--> +I[a, 3, 5000]
--> +I[a, 2, 5000]
--> +I[a, 1, 5000]
--> +I[a, 6, 11000]
--> +I[a, 4, 11000]

-- All rows that an advance releases come before its timers.
-- unrecorded: Flink 2.3
-- check: ordered
SELECT what FROM Remind(input => TABLE moves PARTITION BY name ORDER BY (ts, n), on_time => DESCRIPTOR(ts));
--> [what STRING]
--> +I[row 2]
--> +I[row 3]
--> +I[row 1]
--> +I[timer under 11000]
--> +I[timer under 11000]
--> +I[row 6]
--> +I[row 4]
--> +I[timer under Infinity]
--> +I[timer under Infinity]

-- The first order column must be the event time.
-- unrecorded: Flink 2.3
-- check: error ORDER
SELECT * FROM Probe(TABLE moves PARTITION BY name ORDER BY n);
--> refused

-- It must ascend.
-- unrecorded: Flink 2.3
-- check: error ORDER
SELECT * FROM Probe(TABLE moves PARTITION BY name ORDER BY ts DESC);
--> refused

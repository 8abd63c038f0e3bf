-- In batch mode a function's rows come by event time and none is late, also from a node that waits for the end of its input.

SET 'execution.runtime-mode' = 'batch';

CREATE TABLE pings (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pings VALUES
  ('b', 1, TIMESTAMP '1970-01-01 00:00:01'), ('a', 2, TIMESTAMP '1970-01-01 00:00:12'),
  ('b', 4, TIMESTAMP '1970-01-01 00:00:23'), ('a', 8, TIMESTAMP '1970-01-01 00:00:34');
CREATE VIEW running AS SELECT 'all' AS k, ts, SUM(n) OVER (PARTITION BY name ORDER BY ts) AS n FROM pings;

CREATE FUNCTION Probe AS './newer.ts#Probe';

-- After an OVER window.
-- unrecorded: an addition of ptfsql
-- check: ordered
SELECT n, mark FROM Probe(input => TABLE running PARTITION BY k, on_time => DESCRIPTOR(ts));
--> [n INT, mark BIGINT]
--> +I[1, <NULL>]
--> +I[2, <NULL>]
--> +I[5, <NULL>]
--> +I[10, <NULL>]

-- ORDER BY on the argument drops none of them.
-- unrecorded: an addition of ptfsql
-- check: ordered
SELECT n FROM Probe(TABLE running PARTITION BY k ORDER BY ts);
--> [n INT]
--> +I[1]
--> +I[2]
--> +I[5]
--> +I[10]

-- A window aggregate keeps its time, as in streaming mode.
-- unrecorded: an addition of ptfsql
-- check: ordered
WITH windows AS (
  SELECT name, window_time, SUM(n) AS n FROM TUMBLE(TABLE pings, DESCRIPTOR(ts), INTERVAL '10' SECOND)
  GROUP BY name, window_start, window_end, window_time)
SELECT name, n, rowtime FROM Probe(input => TABLE windows PARTITION BY name, on_time => DESCRIPTOR(window_time));
--> [name STRING, n INT, rowtime TIMESTAMP(3)]
--> +I[b, 1, 1970-01-01 00:00:09.999]
--> +I[a, 2, 1970-01-01 00:00:19.999]
--> +I[b, 4, 1970-01-01 00:00:29.999]
--> +I[a, 8, 1970-01-01 00:00:39.999]

-- After a pattern.
-- unrecorded: an addition of ptfsql
-- check: ordered
WITH matches AS (
  SELECT 'all' AS k, n, ts FROM pings MATCH_RECOGNIZE (
    PARTITION BY name ORDER BY ts MEASURES A.n AS n, MATCH_ROWTIME() AS ts PATTERN (A) DEFINE A AS A.n > 0))
SELECT n FROM Probe(TABLE matches PARTITION BY k ORDER BY ts);
--> [n INT]
--> +I[1]
--> +I[2]
--> +I[4]
--> +I[8]

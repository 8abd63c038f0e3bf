CREATE TABLE marks (who STRING, points INT, credits INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO marks VALUES
  ('ivy', 2, 1, TIMESTAMP '2025-03-01 10:00:01'),
  ('tom', 6, 3, TIMESTAMP '2025-03-01 10:00:06'),
  ('tom', 6, 3, TIMESTAMP '2025-03-01 10:00:07'),
  ('ivy', 8, 1, TIMESTAMP '2025-03-01 10:00:11');
CREATE FUNCTION Plain AS './user-aggregates.ts#Plain';
CREATE FUNCTION Weighted AS './user-aggregates.ts#Weighted';
CREATE VIEW latest AS SELECT who, LAST_VALUE(points) AS points, LAST_VALUE(credits) AS credits FROM marks GROUP BY who;

-- A user's aggregate takes DISTINCT, FILTER and named arguments.
-- check: final
-- unrecorded: the function is written in TypeScript
SELECT Plain(DISTINCT points, credits) AS once, Plain(weight => 1, `value` => points) FILTER (WHERE who = 'ivy') AS ivy FROM marks;
--> [once DOUBLE, ivy DOUBLE]
--> +I[5.6, 5.0]

-- It retracts what an updating input takes back.
-- check: final
-- unrecorded: the function is written in TypeScript
SELECT Weighted(points, credits) AS mean FROM latest;
--> [mean DOUBLE]
--> +I[6.5]

-- One that cannot is refused.
-- check: error Plain retract
-- unrecorded: the function is written in TypeScript
SELECT Plain(points, credits) FROM latest;
--> refused

-- Hopping windows merge their slices.
-- check: ordered
-- unrecorded: the function is written in TypeScript
SELECT Weighted(points, credits) AS mean FROM HOP(TABLE marks, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '20' SECOND) GROUP BY window_start, window_end;
--> [mean DOUBLE]
--> +I[5.428571428571429]
--> +I[5.75]
--> +I[8.0]

-- Without a merge, each window adds up its own rows.
-- check: ordered
-- unrecorded: the function is written in TypeScript
SELECT Plain(points, credits) AS mean FROM HOP(TABLE marks, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '20' SECOND) GROUP BY window_start, window_end;
--> [mean DOUBLE]
--> +I[5.428571428571429]
--> +I[5.75]
--> +I[8.0]

-- A bounded frame retracts the rows that leave it.
-- check: ordered
-- unrecorded: the function is written in TypeScript
SELECT Weighted(points, credits) OVER (ORDER BY ts ROWS 1 PRECEDING) AS mean FROM marks;
--> [mean DOUBLE]
--> +I[2.0]
--> +I[5.0]
--> +I[6.0]
--> +I[6.5]

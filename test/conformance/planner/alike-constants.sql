-- Branches of a query whose constants print alike, and which must not be run as one.

CREATE TABLE numbers (n INT);
INSERT INTO numbers VALUES (1), (2);

-- Arrays that print alike.
-- check: unordered
SELECT CAST(ARRAY['a, b'] AS ARRAY<STRING>)[n] AS s FROM numbers
UNION ALL SELECT CAST(ARRAY['a', 'b'] AS ARRAY<STRING>)[n] AS s FROM numbers;
--> [s STRING]
--> +I[<NULL>]
--> +I[a, b]
--> +I[a]
--> +I[b]

-- The text NULL and a NULL, in a map.
-- check: unordered
SELECT CAST(MAP[1, 'NULL'] AS MAP<INT, STRING>)[n] IS NULL AS missing FROM numbers
UNION ALL SELECT CAST(MAP[1, CAST(NULL AS STRING)] AS MAP<INT, STRING>)[n] IS NULL AS missing FROM numbers;
--> [missing BOOLEAN]
--> +I[FALSE]
--> +I[TRUE]
--> +I[TRUE]
--> +I[TRUE]

-- Numbers of two types that print alike, inside an aggregate.
-- check: final
SELECT MAX(CAST(n / 3.0 AS STRING)) AS s FROM numbers UNION ALL SELECT MAX(CAST(n / 3e0 AS STRING)) AS s FROM numbers;
--> [s STRING]
--> +I[0.6666666666666666]
--> +I[0.666667]

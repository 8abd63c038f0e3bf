-- The changes that reach a function with row semantics.
CREATE FUNCTION Changes AS './row-changes.ts';

-- A count without GROUP BY has no key columns, so it arrives as retractions.
-- check: ordered
WITH counted AS (SELECT COUNT(*) AS n FROM (VALUES 1, 2)) SELECT * FROM Changes(TABLE counted);
--> [kind STRING, n BIGINT]
--> +I[+I, 1]
--> +I[-U, 1]
--> +I[+U, 2]

-- With key columns, upserts are enough for a function that only appends.
-- unrecorded: Flink does this from 2.4 on
-- check: ordered
SELECT * FROM Changes((SELECT k, COUNT(*) AS n FROM (VALUES 'a', 'a') AS t (k) GROUP BY k));
--> [kind STRING, n BIGINT]
--> +I[+I, 1]
--> +I[+U, 2]

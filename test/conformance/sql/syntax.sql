SET 'execution.runtime-mode' = 'batch';

-- Comparisons bind tighter than IS, and IS tighter than NOT.
-- check: ordered
SELECT 1 = 2 IS FALSE, NOT 1 IS NULL, 2 BETWEEN 1 AND 3 AND FALSE, 2 - -1 * 3, 5 BETWEEN SYMMETRIC 9 AND 1;
--> [EXPR$0 BOOLEAN, EXPR$1 BOOLEAN, EXPR$2 BOOLEAN, EXPR$3 INT, EXPR$4 BOOLEAN]
--> +I[TRUE, TRUE, FALSE, 5, TRUE]

-- Strings with escapes, and one that goes on in the next line.
-- check: ordered
SELECT E'a\x41\101', U&'\00e9\\', U&'!00e9' UESCAPE '!', 'one '
  'string' // a comment
;
--> [EXPR$0 STRING, EXPR$1 STRING, EXPR$2 STRING, EXPR$3 STRING]
--> +I[aAA, é\, é, one string]

-- A simple CASE may list several values.
-- check: ordered
SELECT CASE 2 WHEN 1, 2 THEN 'low' ELSE 'top' END, INTERVAL 2 DAYS + DATE '2024-02-28';
--> [EXPR$0 STRING, EXPR$1 DATE]
--> +I[low, 2024-03-01]

-- Parentheses around a row add no level.
-- check: ordered
SELECT * FROM (VALUES (ROW(1, 2)));
--> [EXPR$0 INT, EXPR$1 INT]
--> +I[1, 2]

-- A join's condition sees the tables before a comma.
-- check: ordered
SELECT * FROM (VALUES (1)) a (x), (VALUES (2)) b (y) JOIN (VALUES (1)) c (z) ON x = z;
--> [x INT, y INT, z INT]
--> +I[1, 2, 1]

-- INTERSECT binds tighter than UNION.
-- check: unordered
SELECT 1 UNION SELECT 2 INTERSECT SELECT 3;
--> [EXPR$0 INT]
--> +I[1]

-- check: ordered
SELECT x FROM (VALUES (1), (2), (3)) t (x) ORDER BY x DESC OFFSET 1 ROW FETCH NEXT 1 ROW ONLY;
--> [x INT]
--> +I[2]

-- check: error condition
SELECT * FROM (VALUES (1)) a (x) JOIN (VALUES (1)) b (y);
--> refused

CREATE TABLE bags (id INT, nums ARRAY<INT>, pairs ARRAY<ROW<k STRING, v INT>>, grid ARRAY<ARRAY<INT>>, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO bags VALUES
  (1, ARRAY[1, 2], ARRAY[ROW('a', 1), CAST(NULL AS ROW<k STRING, v INT>), ROW('b', 2)], ARRAY[ARRAY[1], ARRAY[2, 3]], TIMESTAMP '2025-01-01 00:00:01'),
  (2, ARRAY[3], ARRAY[ROW('c', 3)], ARRAY[ARRAY[4]], TIMESTAMP '2025-01-01 00:00:02');

-- UNNEST can stand alone, and names its columns itself.
-- check: ordered
SELECT * FROM UNNEST(ARRAY[5, 6]) WITH ORDINALITY;
--> [EXPR$0 INT, ORDINALITY INT]
--> +I[5, 1]
--> +I[6, 2]

-- A map's columns are KEY and VALUE.
-- check: ordered
SELECT * FROM UNNEST(MAP['a', 2]);
--> [KEY STRING, VALUE INT]
--> +I[a, 2]

-- An alias without a list names the one column.
-- check: ordered
SELECT id, n FROM bags, UNNEST(nums) AS n;
--> [id INT, n INT]
--> +I[1, 1]
--> +I[1, 2]
--> +I[2, 3]

-- In a left join the condition decides which elements match.
-- check: ordered
SELECT id, n FROM bags LEFT JOIN UNNEST(nums) AS t (n) ON n > 2;
--> [id INT, n INT]
--> +I[1, <NULL>]
--> +I[2, 3]

-- An element that is a NULL row is passed over.
-- check: ordered
SELECT id, k, v FROM bags, UNNEST(pairs);
--> [id INT, k STRING, v INT]
--> +I[1, a, 1]
--> +I[1, b, 2]
--> +I[2, c, 3]

-- It still has its position.
-- unrecorded: Flink fails on it
-- check: ordered
SELECT id, k, p FROM bags, UNNEST(pairs) WITH ORDINALITY AS t (k, v, p);
--> [id INT, k STRING, p INT]
--> +I[1, a, 1]
--> +I[1, b, 3]
--> +I[2, c, 1]

-- One UNNEST can read what another gives.
-- check: ordered
SELECT id, n FROM bags, UNNEST(grid) AS g (line), UNNEST(line) AS l (n) WHERE n <> id;
--> [id INT, n INT]
--> +I[1, 2]
--> +I[1, 3]
--> +I[2, 4]

-- A multiset gives each element as often as it holds it, and updates are passed on.
-- check: final
SELECT x FROM (SELECT COLLECT(id * 0) AS xs FROM bags), UNNEST(xs) AS t (x);
--> [x INT]
--> +I[0]
--> +I[0]

-- The event time survives.
-- check: ordered
SELECT n, CURRENT_WATERMARK(ts) AS wm FROM bags, UNNEST(nums) AS t (n);
--> [n INT, wm TIMESTAMP(3)]
--> +I[1, <NULL>]
--> +I[2, <NULL>]
--> +I[3, 2025-01-01 00:00:01.000]

-- A number has no elements.
-- check: error UNNEST
SELECT * FROM bags, UNNEST(id);
--> refused

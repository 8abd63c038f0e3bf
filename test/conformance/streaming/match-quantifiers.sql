SET 'table.local-time-zone' = 'UTC';
CREATE TABLE t (k STRING, id INT, p INT, ts AS TO_TIMESTAMP_LTZ(id, 0), WATERMARK FOR ts AS ts - INTERVAL '2' SECOND);
INSERT INTO t VALUES ('a', 1, 10), ('a', 2, 12), ('a', 4, 11), ('a', 3, 15), ('a', 5, 9), ('a', 6, 9), ('a', 7, 14), ('a', 8, NULL), ('a', 9, 16), ('a', 10, 8), ('a', 11, 7), ('a', 12, 20), ('a', 9, 1), ('a', 13, 21), ('a', 14, 5), ('a', 20, 6), ('a', 21, 30);

-- A reluctant variable takes as few rows as it can.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES A.id AS a, LAST(B.id) AS b, C.id AS c AFTER MATCH SKIP TO NEXT ROW PATTERN (A B*? C) DEFINE B AS B.p > 5, C AS C.p < 12);
--> [a INT, b INT, c INT]
--> +I[1, 3, 4]
--> +I[2, 3, 4]
--> +I[3, <NULL>, 4]
--> +I[4, <NULL>, 5]
--> +I[5, <NULL>, 6]
--> +I[8, 9, 10]
--> +I[9, <NULL>, 10]
--> +I[10, <NULL>, 11]
--> +I[11, 13, 14]
--> +I[12, 13, 14]
--> +I[13, <NULL>, 14]
--> +I[14, <NULL>, 20]

-- An optional variable is tried both ways.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES A.id AS a, B.id AS b, C.id AS c AFTER MATCH SKIP TO NEXT ROW PATTERN (A B? C) DEFINE B AS B.p > 9, C AS C.p < 13);
--> [a INT, b INT, c INT]
--> +I[1, <NULL>, 2]
--> +I[2, 3, 4]
--> +I[3, <NULL>, 4]
--> +I[4, <NULL>, 5]
--> +I[5, <NULL>, 6]
--> +I[8, 9, 10]
--> +I[9, <NULL>, 10]
--> +I[10, <NULL>, 11]
--> +I[12, 13, 14]
--> +I[13, <NULL>, 14]
--> +I[14, <NULL>, 20]

-- A greedy range keeps even the rows beyond its most from the next variable.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, COUNT(A.id) AS n, C.id AS c AFTER MATCH SKIP TO NEXT ROW PATTERN (A{2,4} C) DEFINE A AS A.p > 6, C AS C.p > 13);
--> [a INT, n BIGINT, c INT]

-- Matching can resume at the first row of a variable.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, FIRST(B.id) AS b, C.id AS c, SUM(p) AS n AFTER MATCH SKIP TO FIRST B PATTERN (A+ B+ C) DEFINE A AS A.p > 9, B AS B.p < 12, C AS C.p > 13);
--> [a INT, b INT, c INT, n INT]
--> +I[1, 5, 7, 80]
--> +I[9, 10, 12, 51]
--> +I[12, 14, 21, 82]

-- An aggregate in a condition includes the row being tested.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, LAST(A.id) AS z, AVG(A.p) AS mean, MAX(A.p * 2) AS top AFTER MATCH SKIP PAST LAST ROW PATTERN (A+ B) DEFINE A AS SUM(A.p) < 40);
--> [a INT, z INT, mean INT, top INT]
--> +I[1, 3, 12, 30]
--> +I[5, 8, 10, 28]
--> +I[10, 12, 11, 40]
--> +I[14, 20, 5, 12]

-- Offsets count from either end, within a variable or the whole match.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, LAST(A.id, 1) AS y, FIRST(A.p, 2) AS third, p AS lastp, LAST(p, 1) AS before_last, FIRST(p) AS fp PATTERN (A+ B) DEFINE A AS LAST(A.p, 1) IS NULL OR A.p >= LAST(A.p, 1));
--> [a INT, y INT, third INT, lastp INT, before_last INT, fp INT]
--> +I[1, 2, 15, 11, 15, 10]
--> +I[2, 2, <NULL>, 11, 15, 12]
--> +I[3, <NULL>, <NULL>, 11, 15, 15]
--> +I[4, <NULL>, <NULL>, 9, 11, 11]
--> +I[5, 6, 14, <NULL>, 14, 9]
--> +I[6, 6, <NULL>, <NULL>, 14, 9]
--> +I[7, <NULL>, <NULL>, <NULL>, 14, 14]
--> +I[8, 8, <NULL>, 8, 16, <NULL>]
--> +I[9, <NULL>, <NULL>, 8, 16, 16]
--> +I[10, <NULL>, <NULL>, 7, 8, 8]
--> +I[11, 12, 21, 5, 21, 7]
--> +I[12, 12, <NULL>, 5, 21, 20]
--> +I[13, <NULL>, <NULL>, 5, 21, 21]

-- WITHIN gives up the attempts that are too old.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES A.id AS a, C.id AS c, MATCH_ROWTIME(ts) AS at_time AFTER MATCH SKIP TO NEXT ROW PATTERN (A B*? C) WITHIN INTERVAL '3' SECOND DEFINE C AS C.p > A.p + 3);
--> [k STRING, a INT, c INT, at_time TIMESTAMP_LTZ(3)]
--> +I[a, 1, 3, 1970-01-01 00:00:03.000]
--> +I[a, 5, 7, 1970-01-01 00:00:07.000]
--> +I[a, 6, 7, 1970-01-01 00:00:07.000]
--> +I[a, 10, 12, 1970-01-01 00:00:12.000]
--> +I[a, 11, 12, 1970-01-01 00:00:12.000]
--> +I[a, 20, 21, 1970-01-01 00:00:21.000]

-- MATCH_ROWTIME without an argument is a TIMESTAMP.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES A.id AS a, MATCH_ROWTIME() AS b, A.ts AS c PATTERN (A) DEFINE A AS A.p > 15);
--> [a INT, b TIMESTAMP(3), c TIMESTAMP_LTZ(3)]
--> +I[9, 1970-01-01 00:00:09.000, 1970-01-01 00:00:09.000]
--> +I[12, 1970-01-01 00:00:12.000, 1970-01-01 00:00:12.000]
--> +I[13, 1970-01-01 00:00:13.000, 1970-01-01 00:00:13.000]
--> +I[21, 1970-01-01 00:00:21.000, 1970-01-01 00:00:21.000]

-- An aggregate over many rows is that of each attempt's own.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, SUM(A.p) AS total, B.id AS b PATTERN (A+ B) DEFINE A AS SUM(A.p) < 75);
--> [a INT, total INT, b INT]
--> +I[1, 66, 7]
--> +I[2, 70, 9]
--> +I[3, 74, 10]
--> +I[4, 74, 12]
--> +I[5, 63, 12]
--> +I[6, 74, 13]
--> +I[7, 65, 13]
--> +I[9, 72, 14]
--> +I[10, 67, 21]
--> +I[11, 59, 21]
--> +I[12, 52, 21]

-- A later variable sees the aggregate of each number of rows that a reluctant one has taken.
-- check: ordered
SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FIRST(A.id) AS a, B.id AS b, C.id AS c PATTERN (A{5,}? B{2} C) DEFINE B AS B.p < AVG(A.p), C AS C.p > AVG(A.p));
--> [a INT, b INT, c INT]
--> +I[1, 11, 12]
--> +I[2, 11, 12]
--> +I[3, 11, 12]
--> +I[4, 11, 12]
--> +I[5, 11, 12]
--> +I[6, 20, 21]
--> +I[7, 20, 21]
--> +I[8, 20, 21]
--> +I[9, 20, 21]

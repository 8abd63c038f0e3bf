SET 'table.local-time-zone' = 'UTC';
CREATE TABLE g (k STRING, c STRING, n INT);
INSERT INTO g VALUES ('a', 'x', 5), ('b', 'x', 3), ('a', 'y', 7), ('c', 'y', 7), ('b', 'x', 0), ('a', 'x', -9), ('c', 'x', 9), ('b', 'y', 4), ('c', 'y', 0);
CREATE VIEW sums AS SELECT k, SUM(n) AS total, COUNT(*) AS seen FROM g GROUP BY k;

-- A group moves in a ranking when any of its results changes, even one that is not selected.
-- check: ordered
SELECT k, total FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY total DESC) AS r FROM sums) WHERE r <= 2;
--> [k STRING, total INT]
--> +I[a, 5]
--> +I[b, 3]
--> -D[a, 5]
--> +I[a, 12]
--> -D[b, 3]
--> +I[c, 7]
--> -D[a, 12]
--> +I[b, 3]
--> -D[c, 7]
--> +I[a, 3]
--> -D[a, 3]
--> +I[c, 16]
--> -D[b, 3]
--> +I[a, 3]
--> -D[a, 3]
--> +I[b, 7]
--> -D[c, 16]
--> +I[a, 3]
--> -D[a, 3]
--> +I[c, 16]

-- ORDER BY with LIMIT follows a sum that can fall.
-- check: ordered
SELECT k, SUM(n) AS total FROM g GROUP BY k ORDER BY total DESC LIMIT 2;
--> [k STRING, total INT]
--> +I[a, 5]
--> +I[b, 3]
--> -D[a, 5]
--> +I[a, 12]
--> -D[b, 3]
--> +I[c, 7]
--> -D[a, 12]
--> +I[b, 3]
--> -D[c, 7]
--> +I[a, 3]
--> -D[a, 3]
--> +I[c, 16]
--> -D[b, 3]
--> +I[a, 3]
--> -D[a, 3]
--> +I[b, 7]

-- A sum of values that WHERE keeps positive only rises, so a group moves up without leaving first.
-- check: ordered
SELECT * FROM (SELECT k, SUM(n) AS total, ROW_NUMBER() OVER (ORDER BY SUM(n) DESC) AS r FROM g WHERE n > 0 GROUP BY k) WHERE r <= 2;
--> [k STRING, total INT, r BIGINT]
--> +I[a, 5, 1]
--> +I[b, 3, 2]
--> -U[a, 5, 1]
--> +U[a, 12, 1]
--> -U[b, 3, 2]
--> +U[c, 7, 2]
--> -U[a, 12, 1]
--> -U[c, 7, 2]
--> +U[c, 16, 1]
--> +U[a, 12, 2]

-- So does one that FILTER keeps positive.
-- check: ordered
SELECT * FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY total DESC) AS r FROM (SELECT k, SUM(n) FILTER (WHERE n > 0) AS total FROM g GROUP BY k)) WHERE r <= 2;
--> [k STRING, total INT, r BIGINT]
--> +I[a, 5, 1]
--> +I[b, 3, 2]
--> -U[a, 5, 1]
--> +U[a, 12, 1]
--> -U[b, 3, 2]
--> +U[c, 7, 2]
--> -U[a, 12, 1]
--> -U[c, 7, 2]
--> +U[c, 16, 1]
--> +U[a, 12, 2]

-- A count only rises, and a key breaks its ties.
-- check: ordered
SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY c ORDER BY seen DESC, k) AS r FROM (SELECT c, k, COUNT(*) AS seen FROM g GROUP BY c, k)) WHERE r <= 1;
--> [c STRING, k STRING, seen BIGINT, r BIGINT]
--> +I[x, a, 1, 1]
--> +I[y, a, 1, 1]
--> -U[x, a, 1, 1]
--> +U[x, b, 2, 1]
--> -U[x, b, 2, 1]
--> +U[x, a, 2, 1]
--> -U[y, a, 1, 1]
--> +U[y, c, 2, 1]

-- An aggregate takes back the rows that drop out of a ranking.
-- check: ordered
SELECT c, SUM(n) FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY n DESC) AS r FROM g) WHERE r <= 2 GROUP BY c;
--> [c STRING, EXPR$1 INT]
--> +I[x, 5]
--> -U[x, 5]
--> +U[x, 8]
--> +I[y, 7]
--> -U[y, 7]
--> +U[y, 14]
--> -U[x, 8]
--> +U[x, 17]
--> -U[y, 14]
--> +U[y, 18]

-- DISTINCT calls over one value keep apart what their filters let through.
-- check: ordered
SELECT k, COUNT(DISTINCT c), COUNT(DISTINCT c) FILTER (WHERE n > 4), SUM(DISTINCT n), AVG(DISTINCT n) FROM g GROUP BY k;
--> [k STRING, EXPR$1 BIGINT, EXPR$2 BIGINT, EXPR$3 INT, EXPR$4 INT]
--> +I[a, 1, 1, 5, 5]
--> +I[b, 1, 0, 3, 3]
--> -U[a, 1, 1, 5, 5]
--> +U[a, 2, 2, 12, 6]
--> +I[c, 1, 1, 7, 7]
--> -U[b, 1, 0, 3, 3]
--> +U[b, 1, 0, 3, 1]
--> -U[a, 2, 2, 12, 6]
--> +U[a, 2, 2, 3, 1]
--> -U[c, 1, 1, 7, 7]
--> +U[c, 2, 2, 16, 8]
--> -U[b, 1, 0, 3, 1]
--> +U[b, 2, 0, 7, 2]
--> -U[c, 2, 2, 16, 8]
--> +U[c, 2, 2, 16, 5]

-- A rising sum that wraps around would fall without the rows that overtake it.
-- check: error overflowed
-- unrecorded: ptfsql's own check
SELECT k, SUM(big) AS total FROM (SELECT k, n * 200000000 AS big FROM g) WHERE big > 0 GROUP BY k ORDER BY total DESC LIMIT 2;
--> refused

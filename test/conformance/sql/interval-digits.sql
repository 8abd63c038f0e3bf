CREATE TABLE t (a TIMESTAMP(0), m TIMESTAMP(3), n INT);
INSERT INTO t VALUES (TIMESTAMP '2026-01-01 10:00:00', TIMESTAMP '2026-01-01 10:00:00.001', 2);

-- A timestamp gains the digits that an interval was written with.
-- check: ordered
SELECT a + INTERVAL '1 00:00:00.125' DAY TO SECOND(3) AS three, a - INTERVAL '1.12' SECOND(2, 2) AS two,
  m + INTERVAL '1:01.125' MINUTE TO SECOND(6) AS six, m + INTERVAL '1.1' SECOND(2, 1) AS fewer FROM t;
--> [three TIMESTAMP(3), two TIMESTAMP(2), six TIMESTAMP(6), fewer TIMESTAMP(3)]
--> +I[2026-01-02 10:00:00.125, 2026-01-01 09:59:58.88, 2026-01-01 10:01:01.126000, 2026-01-01 10:00:01.101]

-- An interval that was written without digits adds none.
-- check: ordered
SELECT a + INTERVAL '0.5' SECOND AS bare, a + INTERVAL '1.5' SECOND(3) AS leading_digits, a + INTERVAL '1' DAY(3) AS whole FROM t;
--> [bare TIMESTAMP(0), leading_digits TIMESTAMP(0), whole TIMESTAMP(0)]
--> +I[2026-01-01 10:00:00, 2026-01-01 10:00:01, 2026-01-02 10:00:00]

-- The digits follow a product, a negative and a cast.
-- check: ordered
SELECT a + n * INTERVAL '1.125' SECOND(2, 3) AS times, a + -INTERVAL '1.125' SECOND(2, 3) AS negated,
  a + CAST(INTERVAL '1.125' SECOND AS INTERVAL DAY TO SECOND(3)) AS casted FROM t;
--> [times TIMESTAMP(3), negated TIMESTAMP(3), casted TIMESTAMP(3)]
--> +I[2026-01-01 10:00:02.250, 2026-01-01 09:59:58.875, 2026-01-01 10:00:01.125]

-- The digits of a sum of intervals.
-- check: ordered
SELECT a + (INTERVAL '1.125' SECOND(2, 3) + INTERVAL '1' SECOND) AS first_has, a + (INTERVAL '1' SECOND + INTERVAL '1.125' SECOND(2, 3)) AS second_has,
  a + (INTERVAL '1.1' SECOND(2, 1) + INTERVAL '1.125' SECOND(2, 3)) AS both_have FROM t;
--> [first_has TIMESTAMP(0), second_has TIMESTAMP(0), both_have TIMESTAMP(3)]
--> +I[2026-01-01 10:00:02, 2026-01-01 10:00:02, 2026-01-01 10:00:02.225]

-- The interval may come first.
-- check: ordered
SELECT INTERVAL '1.125' SECOND(2, 3) + a AS flipped FROM t;
--> [flipped TIMESTAMP(3)]
--> +I[2026-01-01 10:00:01.125]

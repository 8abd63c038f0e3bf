CREATE TABLE bids (who STRING, lot STRING, amount INT, fee DECIMAL(6, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '10' SECOND);
INSERT INTO bids VALUES
  ('ann', 'urn', 5, 1.50, TIMESTAMP '2025-03-01 10:00:01'),
  ('bob', 'urn', 9, 2.25, TIMESTAMP '2025-03-01 10:00:02'),
  ('cy', 'rug', 5, 0.10, TIMESTAMP '2025-03-01 10:00:04'),
  ('bob', 'rug', 2, 7.00, TIMESTAMP '2025-03-01 10:00:08'),
  ('dee', 'urn', 5, 3.00, TIMESTAMP '2025-03-01 10:00:11'),
  ('cy', 'urn', 1, 4.75, TIMESTAMP '2025-03-01 10:00:13'),
  ('dee', 'rug', 8, 0.50, TIMESTAMP '2025-03-01 10:00:22');
CREATE VIEW latest AS
SELECT who, lot, amount, fee, ts FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY who ORDER BY ts DESC) AS r FROM bids) WHERE r = 1;

-- check: ordered
SELECT lot, MIN(amount), MAX(who), SUM(fee), AVG(fee), COUNT(DISTINCT amount) FILTER (WHERE fee > 1) FROM latest GROUP BY lot;
--> [lot STRING, EXPR$1 INT, EXPR$2 STRING, EXPR$3 DECIMAL(38, 2), EXPR$4 DECIMAL(38, 6), EXPR$5 BIGINT]
--> +I[urn, 5, ann, 1.50, 1.500000, 1]
--> -U[urn, 5, ann, 1.50, 1.500000, 1]
--> +U[urn, 5, bob, 3.75, 1.875000, 2]
--> +I[rug, 5, cy, 0.10, 0.100000, 0]
--> -U[urn, 5, bob, 3.75, 1.875000, 2]
--> +U[urn, 5, ann, 1.50, 1.500000, 1]
--> -U[rug, 5, cy, 0.10, 0.100000, 0]
--> +U[rug, 2, cy, 7.10, 3.550000, 1]
--> -U[urn, 5, ann, 1.50, 1.500000, 1]
--> +U[urn, 5, dee, 4.50, 2.250000, 1]
--> -U[rug, 2, cy, 7.10, 3.550000, 1]
--> +U[rug, 2, bob, 7.00, 7.000000, 1]
--> -U[urn, 5, dee, 4.50, 2.250000, 1]
--> +U[urn, 1, dee, 9.25, 3.083333, 2]
--> -U[urn, 1, dee, 9.25, 3.083333, 2]
--> +U[urn, 1, cy, 6.25, 3.125000, 2]
--> -U[rug, 2, bob, 7.00, 7.000000, 1]
--> +U[rug, 2, dee, 7.50, 3.750000, 1]

-- check: ordered
SELECT lot, FIRST_VALUE(amount), LAST_VALUE(amount), LISTAGG(who), ARRAY_AGG(amount) FROM latest GROUP BY lot;
--> [lot STRING, EXPR$1 INT, EXPR$2 INT, EXPR$3 STRING, EXPR$4 ARRAY<INT>]
--> +I[urn, 5, 5, ann, [5]]
--> -U[urn, 5, 5, ann, [5]]
--> +U[urn, 5, 9, ann,bob, [5, 9]]
--> +I[rug, 5, 5, cy, [5]]
--> -U[urn, 5, 9, ann,bob, [5, 9]]
--> +U[urn, 5, 5, ann, [5]]
--> -U[rug, 5, 5, cy, [5]]
--> +U[rug, 5, 2, cy,bob, [5, 2]]
--> -U[urn, 5, 5, ann, [5]]
--> +U[urn, 5, 5, ann,dee, [5, 5]]
--> -U[rug, 5, 2, cy,bob, [5, 2]]
--> +U[rug, 2, 2, bob, [2]]
--> -U[urn, 5, 5, ann,dee, [5, 5]]
--> +U[urn, 5, 1, ann,dee,cy, [5, 5, 1]]
--> -U[urn, 5, 1, ann,dee,cy, [5, 5, 1]]
--> +U[urn, 5, 1, ann,cy, [5, 1]]
--> -U[rug, 2, 2, bob, [2]]
--> +U[rug, 2, 8, bob,dee, [2, 8]]

-- check: final
SELECT lot, VAR_SAMP(fee), STDDEV_POP(amount), PERCENTILE(amount, 0.5), JSON_OBJECTAGG(KEY who VALUE amount), JSON_ARRAYAGG(who) FROM latest GROUP BY lot;
--> [lot STRING, EXPR$1 DECIMAL(38, 6), EXPR$2 INT, EXPR$3 DOUBLE, EXPR$4 STRING, EXPR$5 STRING]
--> +I[rug, 21.125000, 3, 5.0, {"bob":2,"dee":8}, ["bob","dee"]]
--> +I[urn, 5.281250, 2, 3.0, {"ann":5,"cy":1}, ["ann","cy"]]

-- An aggregate that nothing reads causes no update.
-- check: ordered
SELECT lot, top FROM (SELECT lot, MAX(amount) AS top, COUNT(*) AS n FROM bids GROUP BY lot);
--> [lot STRING, top INT]
--> +I[urn, 5]
--> -U[urn, 5]
--> +U[urn, 9]
--> +I[rug, 5]
--> -U[rug, 5]
--> +U[rug, 8]

-- A row is copied first into the sets that have the earlier keys.
-- check: ordered
SELECT lot, who, COUNT(*) FROM bids WHERE amount = 5 GROUP BY CUBE (lot, who);
--> [lot STRING, who STRING, EXPR$2 BIGINT]
--> +I[urn, ann, 1]
--> +I[urn, <NULL>, 1]
--> +I[<NULL>, ann, 1]
--> +I[<NULL>, <NULL>, 1]
--> +I[rug, cy, 1]
--> +I[rug, <NULL>, 1]
--> +I[<NULL>, cy, 1]
--> -U[<NULL>, <NULL>, 1]
--> +U[<NULL>, <NULL>, 2]
--> +I[urn, dee, 1]
--> -U[urn, <NULL>, 1]
--> +U[urn, <NULL>, 2]
--> +I[<NULL>, dee, 1]
--> -U[<NULL>, <NULL>, 2]
--> +U[<NULL>, <NULL>, 3]

-- check: ordered
SELECT lot, who, COUNT(*) FROM bids WHERE amount = 9 GROUP BY GROUPING SETS ((), (who), (lot));
--> [lot STRING, who STRING, EXPR$2 BIGINT]
--> +I[<NULL>, bob, 1]
--> +I[urn, <NULL>, 1]
--> +I[<NULL>, <NULL>, 1]

-- A window counts what has not been retracted when it closes, and emits nothing if that is no row.
-- check: unordered
SELECT window_end, lot, COUNT(*), MAX(amount) FROM TUMBLE(TABLE latest, DESCRIPTOR(ts), INTERVAL '10' SECOND) GROUP BY lot, window_start, window_end;
--> [window_end TIMESTAMP(3), lot STRING, EXPR$2 BIGINT, EXPR$3 INT]
--> +I[2025-03-01 10:00:10.000, rug, 1, 2]
--> +I[2025-03-01 10:00:10.000, urn, 1, 5]
--> +I[2025-03-01 10:00:20.000, urn, 1, 1]
--> +I[2025-03-01 10:00:30.000, rug, 1, 8]

-- check: ordered
SELECT window_end, COUNT(DISTINCT amount), MIN(amount) FROM HOP(TABLE latest, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '10' SECOND) GROUP BY window_start, window_end;
--> [window_end TIMESTAMP(3), EXPR$1 BIGINT, EXPR$2 INT]
--> +I[2025-03-01 10:00:05.000, 1, 5]
--> +I[2025-03-01 10:00:10.000, 2, 2]
--> +I[2025-03-01 10:00:15.000, 2, 1]
--> +I[2025-03-01 10:00:20.000, 1, 1]
--> +I[2025-03-01 10:00:25.000, 1, 8]
--> +I[2025-03-01 10:00:30.000, 1, 8]

-- check: ordered
SELECT window_end, SUM(amount), MAX(amount) FROM CUMULATE(TABLE latest, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '30' SECOND) GROUP BY window_start, window_end;
--> [window_end TIMESTAMP(3), EXPR$1 INT, EXPR$2 INT]
--> +I[2025-03-01 10:00:10.000, 7, 5]
--> +I[2025-03-01 10:00:20.000, 8, 5]
--> +I[2025-03-01 10:00:30.000, 16, 8]

-- check: unordered
SELECT lot, window_start, window_end, SUM(amount) FROM SESSION(TABLE latest PARTITION BY lot, DESCRIPTOR(ts), INTERVAL '5' SECOND) GROUP BY lot, window_start, window_end;
--> [lot STRING, window_start TIMESTAMP(3), window_end TIMESTAMP(3), EXPR$3 INT]
--> +I[rug, 2025-03-01 10:00:04.000, 2025-03-01 10:00:13.000, 2]
--> +I[rug, 2025-03-01 10:00:22.000, 2025-03-01 10:00:27.000, 8]
--> +I[urn, 2025-03-01 10:00:01.000, 2025-03-01 10:00:07.000, 5]
--> +I[urn, 2025-03-01 10:00:11.000, 2025-03-01 10:00:18.000, 1]

-- check: ordered
SELECT TUMBLE_END(ts, INTERVAL '10' SECOND), SUM(amount) FROM latest GROUP BY TUMBLE(ts, INTERVAL '10' SECOND);
--> [EXPR$0 TIMESTAMP(3), EXPR$1 INT]
--> +I[2025-03-01 10:00:10.000, 7]
--> +I[2025-03-01 10:00:20.000, 1]
--> +I[2025-03-01 10:00:30.000, 8]

-- check: ordered
SELECT who, window_end FROM TUMBLE(TABLE latest, DESCRIPTOR(ts), INTERVAL '10' SECOND);
--> [who STRING, window_end TIMESTAMP(3)]
--> +I[ann, 2025-03-01 10:00:10.000]
--> +I[bob, 2025-03-01 10:00:10.000]
--> +I[cy, 2025-03-01 10:00:10.000]
--> -U[bob, 2025-03-01 10:00:10.000]
--> +U[bob, 2025-03-01 10:00:10.000]
--> +I[dee, 2025-03-01 10:00:20.000]
--> -U[cy, 2025-03-01 10:00:10.000]
--> +U[cy, 2025-03-01 10:00:20.000]
--> -U[dee, 2025-03-01 10:00:20.000]
--> +U[dee, 2025-03-01 10:00:30.000]

-- check: error update
SELECT SUM(amount) OVER (ORDER BY ts) FROM latest;
--> refused

-- OVER by an ordinary column updates the rows that sort later.
-- check: ordered
SELECT who, amount, SUM(amount) OVER (ORDER BY amount) FROM bids;
--> [who STRING, amount INT, EXPR$2 INT]
--> +I[ann, 5, 5]
--> +I[bob, 9, 14]
--> -U[ann, 5, 5]
--> +U[ann, 5, 10]
--> +I[cy, 5, 10]
--> -U[bob, 9, 14]
--> +U[bob, 9, 19]
--> +I[bob, 2, 2]
--> -U[ann, 5, 10]
--> +U[ann, 5, 12]
--> -U[cy, 5, 10]
--> +U[cy, 5, 12]
--> -U[bob, 9, 19]
--> +U[bob, 9, 21]
--> -U[ann, 5, 12]
--> +U[ann, 5, 17]
--> -U[cy, 5, 12]
--> +U[cy, 5, 17]
--> +I[dee, 5, 17]
--> -U[bob, 9, 21]
--> +U[bob, 9, 26]
--> +I[cy, 1, 1]
--> -U[bob, 2, 2]
--> +U[bob, 2, 3]
--> -U[ann, 5, 17]
--> +U[ann, 5, 18]
--> -U[cy, 5, 17]
--> +U[cy, 5, 18]
--> -U[dee, 5, 17]
--> +U[dee, 5, 18]
--> -U[bob, 9, 26]
--> +U[bob, 9, 27]
--> +I[dee, 8, 26]
--> -U[bob, 9, 27]
--> +U[bob, 9, 35]

-- check: ordered
SELECT who, amount, COUNT(*) OVER (PARTITION BY lot ORDER BY amount ROWS UNBOUNDED PRECEDING) FROM bids;
--> [who STRING, amount INT, EXPR$2 BIGINT]
--> +I[ann, 5, 1]
--> +I[bob, 9, 2]
--> +I[cy, 5, 1]
--> +I[bob, 2, 1]
--> -U[cy, 5, 1]
--> +U[cy, 5, 2]
--> +I[dee, 5, 2]
--> -U[bob, 9, 2]
--> +U[bob, 9, 3]
--> +I[cy, 1, 1]
--> -U[ann, 5, 1]
--> +U[ann, 5, 2]
--> -U[dee, 5, 2]
--> +U[dee, 5, 3]
--> -U[bob, 9, 3]
--> +U[bob, 9, 4]
--> +I[dee, 8, 3]

-- check: final
SELECT who, amount, SUM(amount) OVER (ORDER BY amount) FROM latest;
--> [who STRING, amount INT, EXPR$2 INT]
--> +I[ann, 5, 8]
--> +I[bob, 2, 3]
--> +I[cy, 1, 1]
--> +I[dee, 8, 16]

-- The MAX of counts, which only rise, takes no notice of a retraction; their MIN must.
-- check: ordered
SELECT MAX(n) FROM (SELECT lot, COUNT(*) AS n FROM bids GROUP BY lot);
--> [EXPR$0 BIGINT]
--> +I[1]
--> -D[1]
--> +I[2]
--> -U[2]
--> +U[3]
--> -U[3]
--> +U[4]

-- check: ordered
SELECT MAX(n), MIN(n), MIN(low), MAX(low) FROM (SELECT lot, COUNT(*) AS n, MIN(amount) AS low FROM bids GROUP BY lot) WHERE lot <> 'jar';
--> [EXPR$0 BIGINT, EXPR$1 BIGINT, EXPR$2 INT, EXPR$3 INT]
--> +I[1, 1, 5, 5]
--> -D[1, 1, 5, 5]
--> +I[2, 2, 5, 5]
--> -U[2, 2, 5, 5]
--> +U[2, 1, 5, 5]
--> -U[2, 1, 5, 5]
--> +U[2, 2, 5, 5]
--> -U[2, 2, 5, 5]
--> +U[2, 2, 2, 5]
--> -U[2, 2, 2, 5]
--> +U[2, 2, 2, 2]
--> -U[2, 2, 2, 2]
--> +U[3, 2, 2, 5]
--> -U[3, 2, 2, 5]
--> +U[3, 2, 2, 2]
--> -U[3, 2, 2, 2]
--> +U[4, 2, 1, 2]
--> -U[4, 2, 1, 2]
--> +U[4, 4, 1, 1]
--> -U[4, 4, 1, 1]
--> +U[4, 3, 1, 2]

-- Nor is that so where a filter can take a row away.
-- check: ordered
SELECT MAX(n) FROM (SELECT lot, COUNT(*) AS n FROM bids GROUP BY lot) WHERE n < 4;
--> [EXPR$0 BIGINT]
--> +I[1]
--> -D[1]
--> +I[2]
--> -U[2]
--> +U[3]
--> -U[3]
--> +U[2]
--> -D[2]
--> +I[3]

-- check: ordered
SELECT lot, MAX(top) FROM (SELECT lot, who, MAX(amount) AS top FROM (SELECT lot, amount, fee > 2 AS who FROM bids) GROUP BY lot, who) GROUP BY lot;
--> [lot STRING, EXPR$1 INT]
--> +I[urn, 5]
--> -U[urn, 5]
--> +U[urn, 9]
--> +I[rug, 5]
--> -U[rug, 5]
--> +U[rug, 8]

-- Grouping again by the same keys passes the updates through.
-- check: ordered
SELECT lot, SUM(n) FROM (SELECT lot, COUNT(*) AS n FROM bids GROUP BY lot) GROUP BY lot;
--> [lot STRING, EXPR$1 BIGINT]
--> +I[urn, 1]
--> -U[urn, 1]
--> +U[urn, 2]
--> +I[rug, 1]
--> -U[rug, 1]
--> +U[rug, 2]
--> -U[urn, 2]
--> +U[urn, 3]
--> -U[urn, 3]
--> +U[urn, 4]
--> -U[rug, 2]
--> +U[rug, 3]

-- check: ordered
SELECT DISTINCT lot, COUNT(*) FROM bids GROUP BY lot;
--> [lot STRING, EXPR$1 BIGINT]
--> +I[urn, 1]
--> -U[urn, 1]
--> +U[urn, 2]
--> +I[rug, 1]
--> -U[rug, 1]
--> +U[rug, 2]
--> -U[urn, 2]
--> +U[urn, 3]
--> -U[urn, 3]
--> +U[urn, 4]
--> -U[rug, 2]
--> +U[rug, 3]

-- check: ordered
SELECT lot, COUNT(*) FROM (SELECT lot, COUNT(*) AS n FROM bids GROUP BY lot) GROUP BY lot;
--> [lot STRING, EXPR$1 BIGINT]
--> +I[urn, 1]
--> +I[rug, 1]

-- check: ordered
SELECT lot, SUM(n) FROM (SELECT lot, who, COUNT(*) AS n FROM bids GROUP BY lot, who) GROUP BY lot;
--> [lot STRING, EXPR$1 BIGINT]
--> +I[urn, 1]
--> -U[urn, 1]
--> +U[urn, 2]
--> +I[rug, 1]
--> -U[rug, 1]
--> +U[rug, 2]
--> -U[urn, 2]
--> +U[urn, 3]
--> -U[urn, 3]
--> +U[urn, 4]
--> -U[rug, 2]
--> +U[rug, 3]

-- check: ordered
SELECT MAX(total) FROM (SELECT lot, SUM(amount) AS total FROM bids GROUP BY lot);
--> [EXPR$0 INT]
--> +I[5]
--> -D[5]
--> +I[14]
--> -U[14]
--> +U[7]
--> -U[7]
--> +U[19]
--> -U[19]
--> +U[7]
--> -U[7]
--> +U[20]

-- check: ordered
SELECT lot FROM bids GROUP BY lot HAVING COUNT(DISTINCT who) > 1;
--> [lot STRING]
--> +U[urn]
--> +U[rug]
--> -U[urn]
--> +U[urn]
--> -U[urn]
--> +U[urn]
--> -U[rug]
--> +U[rug]

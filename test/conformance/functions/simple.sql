-- Scalar, table and aggregate functions written in TypeScript.

CREATE TABLE notes (author STRING, body STRING, n INT, price DECIMAL(4, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' MINUTE);
INSERT INTO notes VALUES
  ('Ada', 'tea time', 1, 1.25, TIMESTAMP '1970-01-01 00:00:01'), ('Bo', '', 2, CAST(NULL AS DECIMAL(4, 2)), TIMESTAMP '1970-01-01 00:00:09'),
  ('Ada', CAST(NULL AS STRING), 3, 4.25, TIMESTAMP '1970-01-01 00:00:05');
CREATE VIEW counts AS SELECT author, COUNT(*) AS n FROM notes GROUP BY author;

CREATE FUNCTION Repeated AS './simple.ts#Repeated';
CREATE FUNCTION OrZero AS './simple.ts#OrZero';
CREATE FUNCTION Words AS './simple.ts#Words';
CREATE FUNCTION UpTo AS './simple.ts#UpTo';
CREATE FUNCTION WeightedMean AS './simple.ts#WeightedMean';
CREATE FUNCTION Trail AS './simple.ts#Trail';

-- A scalar function takes positional, named and default arguments; NULL for one that is NOT NULL gives NULL.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT Repeated(author) AS a, Repeated(times => n, text => body) AS b, Repeated(body) IS NULL AS c FROM notes;
--> [a STRING, b STRING, c BOOLEAN]
--> +I[AdaAda, tea time, FALSE]
--> +I[BoBo, , FALSE]
--> +I[AdaAda, <NULL>, TRUE]

-- A nullable argument gets the NULL, and the result is rounded to its type.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT OrZero(price) AS p FROM notes WHERE Repeated('x', n) <> 'x';
--> [p DECIMAL(6, 1)]
--> +I[0.0]
--> +I[4.3]

-- An argument of another type is refused.
-- unrecorded: the reference loads only process table functions
-- check: error Repeated text STRING
SELECT Repeated(n) FROM notes;
--> refused

-- What a function throws fails the job.
-- unrecorded: the reference loads only process table functions
-- check: error Repeated Invalid count
SELECT Repeated(author, -n) FROM notes;
--> refused

-- A table function joins each row with what it makes of it.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT author, word, size FROM notes, LATERAL TABLE(Words(body));
--> [author STRING, word STRING, size INT]
--> +I[Ada, tea, 3]
--> +I[Ada, time, 4]

-- A left join keeps the rows that it makes nothing of.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT n, w.part FROM notes LEFT JOIN LATERAL TABLE(Words(body, 't')) AS w (part, size) ON TRUE;
--> [n INT, part STRING]
--> +I[1, ea ]
--> +I[1, ime]
--> +I[2, <NULL>]
--> +I[3, <NULL>]

-- With constant arguments it is a table, and one type gives the column EXPR$0.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT * FROM UpTo(2);
--> [EXPR$0 INT]
--> +I[1]
--> +I[2]

-- The rows of a retracted row are retracted.
-- unrecorded: the reference loads only process table functions
-- check: final
SELECT author, u.i FROM counts, LATERAL TABLE(UpTo(n)) AS u (i);
--> [author STRING, i INT]
--> +I[Ada, 1]
--> +I[Ada, 2]
--> +I[Bo, 1]

-- An aggregate function skips NULLs, and each group has its own accumulator.
-- unrecorded: the reference loads only process table functions
-- check: final
SELECT author, WeightedMean(price, n) AS mean, Trail(n) AS trail FROM notes GROUP BY author;
--> [author STRING, mean DOUBLE, trail STRING]
--> +I[Ada, 3.5, 1>3]
--> +I[Bo, <NULL>, 2]

-- It retracts.
-- unrecorded: the reference loads only process table functions
-- check: final
SELECT WeightedMean(n) AS mean FROM counts;
--> [mean DOUBLE]
--> +I[1.5]

-- If it cannot, an updating input is refused.
-- unrecorded: the reference loads only process table functions
-- check: error Trail retract
SELECT Trail(CAST(n AS INT)) FROM counts;
--> refused

-- It merges when a row joins two sessions.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT WeightedMean(n) AS mean FROM SESSION(TABLE notes, DESCRIPTOR(ts), INTERVAL '5' SECOND) GROUP BY window_start, window_end;
--> [mean DOUBLE]
--> +I[2.0]

-- It runs over a window.
-- unrecorded: the reference loads only process table functions
-- check: ordered
SELECT Trail(n) OVER (ORDER BY ts) AS trail FROM notes;
--> [trail STRING]
--> +I[1]
--> +I[1>3]
--> +I[1>3>2]

-- A table function is no value.
-- unrecorded: the reference loads only process table functions
-- check: error Words table function
SELECT Words(body) FROM notes;
--> refused

-- A scalar function is no table.
-- unrecorded: the reference loads only process table functions
-- check: error Repeated scalar function
SELECT * FROM Repeated('a');
--> refused

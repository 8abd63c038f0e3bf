-- The columns of a call's result.

CREATE TABLE readings (degrees INT, room STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO readings VALUES
  (25, 'attic', TIMESTAMP '2026-05-01 08:00:00'),
  (5, 'cellar', TIMESTAMP '2026-05-01 08:01:00'),
  (15, 'attic', TIMESTAMP '2026-05-01 08:02:00');
CREATE FUNCTION Clash AS './result-columns.ts#Clash';
CREATE FUNCTION Judge AS './result-columns.ts#Judge';
CREATE FUNCTION Excess AS './result-columns.ts#Excess';
CREATE FUNCTION WarmOnly AS './result-columns.ts#WarmOnly';
CREATE FUNCTION Copy AS './result-columns.ts#Copy';
CREATE FUNCTION Keep AS './result-columns.ts#Keep';
CREATE FUNCTION NameIt AS './result-columns.ts#NameIt';
CREATE FUNCTION Tens AS './result-columns.ts#Tens';
CREATE FUNCTION Fahrenheit AS './result-columns.ts#Fahrenheit';

-- The key, the function's columns as declared, then rowtime; a nullable column that is left out is NULL.
-- check: ordered
SELECT * FROM Judge(input => TABLE readings PARTITION BY room, on_time => DESCRIPTOR(ts));
--> [room STRING, warm BOOLEAN, advice STRING, rowtime TIMESTAMP(3)]
--> +I[attic, TRUE, air it, 2026-05-01 08:00:00.000]
--> +I[cellar, FALSE, <NULL>, 2026-05-01 08:01:00.000]
--> +I[attic, FALSE, <NULL>, 2026-05-01 08:02:00.000]

-- Key columns come in the order of PARTITION BY, not of the table.
-- check: ordered
SELECT * FROM Judge(TABLE readings PARTITION BY (room, degrees));
--> [room STRING, degrees INT, warm BOOLEAN, advice STRING]
--> +I[attic, 25, TRUE, air it]
--> +I[cellar, 5, FALSE, <NULL>]
--> +I[attic, 15, FALSE, <NULL>]

-- A repeated name gets a suffix, and so does the system column when the function has a rowtime of its own.
-- check: ordered
SELECT * FROM Clash(input => TABLE readings PARTITION BY room, on_time => DESCRIPTOR(ts));
--> [room STRING, room0 STRING, rowtime INT, rowtime0 TIMESTAMP(3)]
--> +I[attic, ATTIC, 0, 2026-05-01 08:00:00.000]
--> +I[cellar, CELLAR, 0, 2026-05-01 08:01:00.000]
--> +I[attic, ATTIC, 0, 2026-05-01 08:02:00.000]

-- A renamed column is selected by its new name.
-- check: ordered
SELECT room0, room FROM Clash(TABLE readings PARTITION BY room) WHERE room0 = 'ATTIC';
--> [room0 STRING, room STRING]
--> +I[ATTIC, attic]
--> +I[ATTIC, attic]

-- A scalar output is the column EXPR$0, and emitting null gives a NULL there.
-- check: ordered
SELECT * FROM Excess(TABLE readings);
--> [EXPR$0 INT]
--> +I[5]
--> +I[<NULL>]
--> +I[<NULL>]

-- An alias with a column list renames the result by position.
-- check: ordered
SELECT * FROM Judge(TABLE readings PARTITION BY room) AS j (place, is_warm, hint);
--> [place STRING, is_warm BOOLEAN, hint STRING]
--> +I[attic, TRUE, air it]
--> +I[cellar, FALSE, <NULL>]
--> +I[attic, FALSE, <NULL>]

-- The output may be the input's own row type, undeclared columns included.
-- check: ordered
SELECT * FROM WarmOnly(TABLE readings);
--> [degrees INT, room STRING, ts TIMESTAMP(3)]
--> +I[25, attic, 2026-05-01 08:00:00.000]

-- Under set semantics the key then appears twice.
-- check: ordered
SELECT * FROM Copy(TABLE readings PARTITION BY room);
--> [room STRING, degrees INT, room0 STRING, ts TIMESTAMP(3)]
--> +I[attic, 25, attic, 2026-05-01 08:00:00.000]
--> +I[cellar, 5, cellar, 2026-05-01 08:01:00.000]
--> +I[attic, 15, attic, 2026-05-01 08:02:00.000]

-- The output may be computed from a descriptor and the table's types.
-- check: ordered
SELECT * FROM Keep(TABLE readings, DESCRIPTOR(ts, degrees));
--> [ts TIMESTAMP(3), degrees INT]
--> +I[2026-05-01 08:00:00.000, 25]
--> +I[2026-05-01 08:01:00.000, 5]
--> +I[2026-05-01 08:02:00.000, 15]

-- Or from a scalar; pairs keep their order even when a name is a number.
-- check: ordered
SELECT * FROM NameIt(TABLE readings, 'celsius');
--> [celsius INT, 2026 BOOLEAN]
--> +I[25, TRUE]
--> +I[5, TRUE]
--> +I[15, TRUE]

-- Pass-through puts every input column before each emitted row, and a row that emits nothing is gone.
-- check: ordered
SELECT * FROM Tens(TABLE readings);
--> [degrees INT, room STRING, ts TIMESTAMP(3), mark INT]
--> +I[25, attic, 2026-05-01 08:00:00.000, 10]
--> +I[25, attic, 2026-05-01 08:00:00.000, 20]
--> +I[15, attic, 2026-05-01 08:02:00.000, 10]

-- With pass-through the key is not repeated, and rowtime still comes last.
-- check: ordered
SELECT * FROM Fahrenheit(input => TABLE readings PARTITION BY room, on_time => DESCRIPTOR(ts));
--> [degrees INT, room STRING, ts TIMESTAMP(3), degrees0 DOUBLE, rowtime TIMESTAMP(3)]
--> +I[25, attic, 2026-05-01 08:00:00.000, 77.0, 2026-05-01 08:00:00.000]
--> +I[5, cellar, 2026-05-01 08:01:00.000, 41.0, 2026-05-01 08:01:00.000]
--> +I[15, attic, 2026-05-01 08:02:00.000, 59.0, 2026-05-01 08:02:00.000]

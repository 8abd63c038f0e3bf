-- Calls that Flink 2.2 refuses or gets wrong.

CREATE TABLE pings (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pings VALUES ('a', 1, TIMESTAMP '1970-01-01 00:00:10'), ('b', 2, TIMESTAMP '1970-01-01 00:00:20'), ('a', 4, TIMESTAMP '1970-01-01 00:00:30');
CREATE TABLE pongs (name STRING, n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO pongs VALUES ('a', 7, TIMESTAMP '1970-01-01 00:00:15'), ('a', 8, TIMESTAMP '1970-01-01 00:00:40');
CREATE VIEW wordy AS SELECT name, name AS n FROM pings;
CREATE VIEW holey AS SELECT name, NULLIF(n, 2) AS n FROM pings;

CREATE FUNCTION Probe AS './newer.ts#Probe';
CREATE FUNCTION Marks AS './newer.ts#Marks';
CREATE FUNCTION Total AS './newer.ts#Total';

-- A scalar expression beside two tables; the next row comes from the table with the lowest watermark.
-- unrecorded: Flink 2.3, in the order that ptfsql fixes
-- check: ordered
SELECT what FROM Marks(TABLE pings PARTITION BY name, TABLE pongs PARTITION BY name, LOWER('R') || 'ow');
--> [what STRING]
--> +I[row 1: own null all null]
--> +I[row 7: own null all null]
--> +I[row 2: own 10000 all 10000]
--> +I[row 8: own 15000 all 15000]
--> +I[row 4: own 20000 all 20000]

-- A misspelt argument is an error.
-- unrecorded: an addition of ptfsql
-- check: error ontime
SELECT * FROM Probe(input => TABLE pings PARTITION BY name, ontime => DESCRIPTOR(ts));
--> refused

-- A declared column of another type is refused.
-- unrecorded: an addition of ptfsql
-- check: error Probe INT
SELECT * FROM Probe(TABLE wordy PARTITION BY name);
--> refused

-- So is NULL in a declared column that is not nullable.
-- unrecorded: an addition of ptfsql
-- check: error NULL
SELECT * FROM Probe(TABLE holey PARTITION BY name);
--> refused

-- Upserts become retractions for a consumer that needs them.
-- unrecorded: an addition of ptfsql
-- check: final
SELECT SUM(total) AS s, COUNT(*) AS n FROM Total(TABLE pings PARTITION BY name);
--> [s INT, n BIGINT]
--> +I[7, 2]

-- Broadcast tables and state. A table without a watermark is read first.

CREATE TABLE bans (word STRING);
INSERT INTO bans VALUES ('drat');
CREATE TABLE posts (word STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO posts VALUES ('tea', TIMESTAMP '1970-01-01 00:00:01'), ('drat', TIMESTAMP '1970-01-01 00:00:02'), ('cake', TIMESTAMP '1970-01-01 00:00:03');
CREATE TABLE scores (name STRING, n INT);
INSERT INTO scores VALUES ('Ada', 7), ('Bo', 3), ('Ada', 5);
CREATE TABLE levels (n INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO levels VALUES (9, TIMESTAMP '1970-01-01 00:00:01'), (6, TIMESTAMP '1970-01-01 00:00:02'), (2, TIMESTAMP '1970-01-01 00:00:03');

CREATE FUNCTION Censor AS './newer.ts#Censor';
CREATE FUNCTION Qualify AS './newer.ts#Qualify';

-- Rows of a row-semantic table read what broadcast rows wrote.
-- unrecorded: Flink 2.4
-- check: ordered
SELECT * FROM Censor(posts => TABLE posts, bans => TABLE bans);
--> [word STRING]
--> +I[tea]
--> +I[cake]

-- They cannot write it.
-- unrecorded: Flink 2.4
-- check: error broadcast
SELECT * FROM Censor(posts => TABLE posts, bans => TABLE bans, meddle => TRUE);
--> refused

-- Each key that holds state hears of a broadcast row, and the broadcast table adds no key column.
-- unrecorded: Flink 2.4
-- check: unordered
SELECT * FROM Qualify(scores => TABLE scores PARTITION BY name, levels => TABLE levels);
--> [name STRING, best INT, reached INT]
--> +I[Ada, 7, 2]
--> +I[Ada, 7, 6]
--> +I[Bo, 3, 2]

-- A broadcast table cannot be partitioned.
-- unrecorded: Flink 2.4
-- check: error PARTITION
SELECT * FROM Qualify(scores => TABLE scores PARTITION BY name, levels => TABLE levels PARTITION BY n);
--> refused

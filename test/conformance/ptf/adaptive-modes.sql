-- The changelog modes that a function is told of, and a function that chooses its own.

CREATE TABLE moves (team STRING, points INT);
INSERT INTO moves VALUES ('red', 3), ('red', 5);
CREATE VIEW summed AS SELECT team, SUM(points) AS total FROM moves GROUP BY team;

CREATE FUNCTION Obliging AS './adaptive-modes.ts#Obliging';
CREATE FUNCTION Follower AS './adaptive-modes.ts#Follower';
CREATE FUNCTION Listener AS './adaptive-modes.ts#Listener';
CREATE FUNCTION Strict AS './adaptive-modes.ts#Strict';
CREATE FUNCTION UpsertSum AS './changelogs.ts#UpsertSum';
CREATE FUNCTION FullUpsertSum AS './changelogs.ts#FullUpsertSum';

-- A printed result asks for retractions.
-- check: ordered
SELECT * FROM Obliging(TABLE moves PARTITION BY team);
--> [team STRING, incoming STRING, outgoing STRING]
--> +I[red, append, retract]
--> +I[red, append, retract]

-- An aggregate's upserts delete whole rows.
-- check: ordered
SELECT * FROM Listener(TABLE summed PARTITION BY team);
--> [team STRING, incoming STRING, kind STRING]
--> +I[red, upsert-full-delete, +I]
--> +I[red, upsert-full-delete, +U]

-- Partitioned by more than its key, it arrives as retractions.
-- check: ordered
SELECT * FROM Listener(TABLE summed PARTITION BY (team, total));
--> [team STRING, total INT, incoming STRING, kind STRING]
--> +I[red, 3, retract, +I]
--> +I[red, 3, retract, -U]
--> +I[red, 8, retract, +U]

-- A function's upserts arrive in the mode it declares: with key-only deletes.
-- check: ordered
WITH upserts AS (SELECT * FROM UpsertSum(TABLE moves PARTITION BY team))
SELECT * FROM Listener(TABLE upserts PARTITION BY team);
--> [team STRING, incoming STRING, kind STRING]
--> +I[red, upsert, +I]
--> +I[red, upsert, +U]

-- Or with whole ones.
-- check: ordered
WITH upserts AS (SELECT * FROM FullUpsertSum(TABLE moves PARTITION BY team))
SELECT * FROM Listener(TABLE upserts PARTITION BY team);
--> [team STRING, incoming STRING, kind STRING]
--> +I[red, upsert-full-delete, +I]
--> +I[red, upsert-full-delete, +U]

-- A function that takes updates by the same key asks for upserts.
-- check: ordered
WITH chosen AS (SELECT * FROM Obliging(TABLE moves PARTITION BY team))
SELECT * FROM Listener(TABLE chosen PARTITION BY team);
--> [team STRING, incoming STRING, kind STRING]
--> +I[red, upsert, +I]
--> +I[red, upsert, +I]

-- One that takes no updates asks for appends.
-- check: ordered
WITH chosen AS (SELECT * FROM Obliging(TABLE moves PARTITION BY team))
SELECT * FROM Strict(TABLE chosen);
--> [upstream STRING]
--> +I[append]
--> +I[append]

CREATE TABLE journal (team STRING, incoming STRING, outgoing STRING);
INSERT INTO journal SELECT * FROM Obliging(TABLE moves PARTITION BY team);

-- So does a table without a primary key.
-- check: ordered
SELECT * FROM journal;
--> [team STRING, incoming STRING, outgoing STRING]
--> +I[red, append, append]
--> +I[red, append, append]

CREATE TABLE latest (team STRING, incoming STRING, outgoing STRING, PRIMARY KEY (team) NOT ENFORCED);
INSERT INTO latest SELECT * FROM Obliging(TABLE moves PARTITION BY team);

-- A table with a primary key asks for upserts.
-- check: ordered
SELECT * FROM latest;
--> [team STRING, incoming STRING, outgoing STRING]
--> +I[red, append, upsert]

INSERT INTO latest SELECT * FROM Follower(TABLE summed PARTITION BY team);

-- A function may follow its input instead.
-- check: ordered
SELECT * FROM latest;
--> [team STRING, incoming STRING, outgoing STRING]
--> +I[red, upsert-full-delete, upsert-full-delete]

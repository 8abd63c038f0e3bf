-- Updating input and output.

CREATE TABLE moves (team STRING, points INT);
INSERT INTO moves VALUES ('red', 3), ('blue', 8), ('red', 4), ('blue', -8), ('blue', 2);

CREATE VIEW appended AS SELECT team, points AS total FROM moves;
CREATE VIEW summed AS SELECT team, SUM(points) AS total FROM moves GROUP BY team;

CREATE FUNCTION Watch AS './changelogs.ts#Watch';
CREATE FUNCTION WatchBefore AS './changelogs.ts#WatchBefore';
CREATE FUNCTION WatchFull AS './changelogs.ts#WatchFull';
CREATE FUNCTION RetractSum AS './changelogs.ts#RetractSum';
CREATE FUNCTION UpsertSum AS './changelogs.ts#UpsertSum';
CREATE FUNCTION FullUpsertSum AS './changelogs.ts#FullUpsertSum';
CREATE FUNCTION Mirror AS './changelogs.ts#Mirror';
CREATE FUNCTION Settle AS './changelogs.ts#Settle';

-- An input partitioned by its upsert key arrives as upserts.
-- check: ordered
SELECT * FROM Watch(TABLE summed PARTITION BY team);
--> [team STRING, kind STRING, seen INT]
--> +I[red, +I, 3]
--> +I[blue, +I, 8]
--> +I[red, +U, 7]
--> +I[blue, +U, 0]
--> +I[blue, +U, 2]

-- Partitioned by another column it arrives as retractions.
-- check: ordered
SELECT * FROM Watch(TABLE summed PARTITION BY total);
--> [total INT, kind STRING, seen INT]
--> +I[3, +I, 3]
--> +I[8, +I, 8]
--> +I[3, -U, 3]
--> +I[7, +U, 7]
--> +I[8, -U, 8]
--> +I[0, +U, 0]
--> +I[0, -U, 0]
--> +I[2, +U, 2]

-- So it does without PARTITION BY.
-- check: ordered
SELECT * FROM Watch(TABLE summed);
--> [kind STRING, seen INT]
--> +I[+I, 3]
--> +I[+I, 8]
--> +I[-U, 3]
--> +I[+U, 7]
--> +I[-U, 8]
--> +I[+U, 0]
--> +I[-U, 0]
--> +I[+U, 2]

-- requireUpdateBefore forces retractions.
-- check: ordered
SELECT * FROM WatchBefore(TABLE summed PARTITION BY team);
--> [team STRING, kind STRING, seen INT]
--> +I[red, +I, 3]
--> +I[blue, +I, 8]
--> +I[red, -U, 3]
--> +I[red, +U, 7]
--> +I[blue, -U, 8]
--> +I[blue, +U, 0]
--> +I[blue, -U, 0]
--> +I[blue, +U, 2]

-- A function may emit retractions, and the key shares each row's kind.
-- check: ordered
SELECT * FROM RetractSum(TABLE moves PARTITION BY team);
--> [team STRING, total INT]
--> +I[red, 3]
--> +I[blue, 8]
--> -U[red, 3]
--> +U[red, 7]
--> -D[blue, 8]
--> +I[blue, 2]

-- An aggregate takes back what the function retracts.
-- check: final
SELECT COUNT(*) AS teams, SUM(total) AS points, MAX(total) AS best FROM RetractSum(TABLE moves PARTITION BY team);
--> [teams BIGINT, points INT, best INT]
--> +I[2, 9, 7]

-- A function's upserts reach the next function as they are, a key-only delete included.
-- check: ordered
WITH upserts AS (SELECT * FROM UpsertSum(TABLE moves PARTITION BY team))
SELECT * FROM Watch(TABLE upserts PARTITION BY team);
--> [team STRING, kind STRING, seen INT]
--> +I[red, +I, 3]
--> +I[blue, +I, 8]
--> +I[red, +U, 7]
--> +I[blue, -D, <NULL>]
--> +I[blue, +I, 2]

-- requireFullDelete is met by a function whose deletes carry the whole row.
-- check: ordered
WITH upserts AS (SELECT * FROM FullUpsertSum(TABLE moves PARTITION BY team))
SELECT * FROM WatchFull(TABLE upserts PARTITION BY team);
--> [team STRING, kind STRING, seen INT]
--> +I[red, +I, 3]
--> +I[blue, +I, 8]
--> +I[red, +U, 7]
--> +I[blue, -D, 8]
--> +I[blue, +I, 2]

-- A function may take its mode from its input, which stays append whatever the traits allow.
-- check: ordered
SELECT * FROM Mirror(TABLE appended PARTITION BY team);
--> [team STRING, total INT, reads STRING, writes STRING]
--> +I[red, 3, append, append]
--> +I[blue, 8, append, append]
--> +I[red, 4, append, append]
--> +I[blue, -8, append, append]
--> +I[blue, 2, append, append]

-- The same function retracts when its input does.
-- check: ordered
SELECT * FROM Mirror(TABLE summed PARTITION BY team);
--> [team STRING, total INT, reads STRING, writes STRING]
--> +I[red, 3, retract, retract]
--> +I[blue, 8, retract, retract]
--> -U[red, 3, retract, retract]
--> +U[red, 7, retract, retract]
--> -U[blue, 8, retract, retract]
--> +U[blue, 0, retract, retract]
--> -U[blue, 0, retract, retract]
--> +U[blue, 2, retract, retract]

-- Timers work beside an updating input.
-- check: unordered
SELECT * FROM Settle(TABLE summed PARTITION BY team);
--> [team STRING, net INT, changes INT]
--> +I[blue, 2, 5]
--> +I[red, 7, 3]

CREATE TABLE standings (team STRING, total INT, PRIMARY KEY (team) NOT ENFORCED);
CREATE VIEW early AS SELECT * FROM moves WHERE points <> 2;
INSERT INTO standings SELECT * FROM UpsertSum(TABLE early PARTITION BY team);

-- A table with a primary key applies a function's upserts, a key-only delete included.
-- check: unordered
SELECT * FROM standings;
--> [team STRING, total INT]
--> +I[red, 7]

-- One updating result, sent in the mode that each of its consumers needs.

CREATE TABLE moves (team STRING, points INT);
INSERT INTO moves VALUES ('red', 3), ('red', 5), ('red', -8);
CREATE VIEW summed AS SELECT team, SUM(points) AS total FROM moves GROUP BY team;

CREATE FUNCTION Watch AS './changelogs.ts#Watch';
CREATE FUNCTION WatchBefore AS './changelogs.ts#WatchBefore';
CREATE FUNCTION UpsertSum AS './changelogs.ts#UpsertSum';

-- A shared aggregate retracts for the consumer that needs it, and the other one still gets upserts.
-- check: unordered
SELECT 'upserts' AS reader, kind, seen FROM Watch(TABLE summed PARTITION BY team)
UNION ALL SELECT 'retractions', kind, seen FROM WatchBefore(TABLE summed PARTITION BY team);
--> [reader STRING, kind STRING, seen INT]
--> +I[retractions, +I, 3]
--> +I[retractions, +U, 0]
--> +I[retractions, +U, 8]
--> +I[retractions, -U, 3]
--> +I[retractions, -U, 8]
--> +I[upserts, +I, 3]
--> +I[upserts, +U, 0]
--> +I[upserts, +U, 8]

-- Whichever of them is named first.
-- check: unordered
SELECT 'retractions' AS reader, kind, seen FROM WatchBefore(TABLE summed PARTITION BY team) WHERE kind = '-U'
UNION ALL SELECT 'upserts', kind, seen FROM Watch(TABLE summed PARTITION BY team) WHERE kind = '-U';
--> [reader STRING, kind STRING, seen INT]
--> +I[retractions, -U, 3]
--> +I[retractions, -U, 8]

-- A delete that has only its key passes through an expression as NULLs.
-- check: ordered
WITH shifted AS (SELECT team, COALESCE(total, -1) AS total FROM UpsertSum(TABLE moves PARTITION BY team))
SELECT kind, seen FROM Watch(TABLE shifted PARTITION BY team);
--> [kind STRING, seen INT]
--> +I[+I, 3]
--> +I[+U, 8]
--> +I[-D, -1]

CREATE TABLE feed (op STRING, team STRING, total INT NOT NULL);
INSERT INTO feed VALUES ('INSERT', 'red', 3), ('DELETE', 'red', 0);

-- An expression that reads a NOT NULL column gets the whole row that is deleted.
-- unrecorded: Flink 2.4, and an addition of ptfsql
-- check: ordered
WITH shifted AS (
  SELECT team, total + 1 AS total FROM FROM_CHANGELOG(
    input => TABLE feed PARTITION BY team,
    op_mapping => MAP['INSERT', 'INSERT', 'UPDATE_AFTER', 'UPDATE_AFTER', 'DELETE', 'DELETE']))
SELECT kind, seen FROM Watch(TABLE shifted PARTITION BY team);
--> [kind STRING, seen INT]
--> +I[+I, 4]
--> +I[-D, 4]

CREATE TABLE prizes (total INT, prize STRING, PRIMARY KEY (total) NOT ENFORCED);
INSERT INTO prizes VALUES (3, 'pin'), (8, 'cup');
CREATE TABLE winners (team STRING, prize STRING, PRIMARY KEY (team) NOT ENFORCED);
INSERT INTO winners
SELECT team, prize FROM summed JOIN (SELECT total, MAX(prize) AS prize FROM prizes GROUP BY total) USING (total);

-- An update that moves a row away from its partner in a join takes the pair out of the table.
-- check: unordered
SELECT * FROM winners;
--> [team STRING, prize STRING]

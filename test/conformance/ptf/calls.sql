-- The ways to write a call.

CREATE TABLE scores (team STRING, player STRING, points INT);
INSERT INTO scores VALUES ('red', 'Ada', 3), ('blue', 'Bo', 8), ('red', 'Cy', 5), ('red', 'Ada', 7);
CREATE VIEW doubled AS SELECT player, points * 2 AS points FROM scores WHERE team = 'red';
CREATE FUNCTION AtLeast AS './calls.ts#AtLeast';
CREATE FUNCTION RunningTotal AS './calls.ts#RunningTotal';
CREATE FUNCTION Series AS './calls.ts#Series';
CREATE FUNCTION Clock AS './calls.ts#Clock';
CREATE FUNCTION Pick AS './calls.ts#Pick';
CREATE FUNCTION Inspect AS './calls.ts#Inspect';
CREATE FUNCTION Shout AS './calls.ts';

-- Positional arguments follow the declared order.
-- check: ordered
SELECT * FROM AtLeast(TABLE scores, 5);
--> [player STRING, margin INT]
--> +I[Bo, 3]
--> +I[Cy, 0]
--> +I[Ada, 2]

-- Named arguments come in any order.
-- check: ordered
SELECT * FROM AtLeast(threshold => 7, input => TABLE scores);
--> [player STRING, margin INT]
--> +I[Bo, 1]
--> +I[Ada, 0]

-- The call may be wrapped in TABLE(...).
-- check: ordered
SELECT * FROM TABLE(RunningTotal(TABLE scores PARTITION BY team));
--> [team STRING, total INT]
--> +I[red, 3]
--> +I[blue, 8]
--> +I[red, 8]
--> +I[red, 15]

-- The result is a table like any other, with an alias, a filter and a projection.
-- check: ordered
SELECT r.total, UPPER(r.team) AS team FROM RunningTotal(input => TABLE scores PARTITION BY team) AS r WHERE r.total > 3;
--> [total INT, team STRING]
--> +I[8, BLUE]
--> +I[8, RED]
--> +I[15, RED]

-- A view is a table argument, and a function name matches in any letter case.
-- check: ordered
SELECT * FROM runningtotal(TABLE doubled PARTITION BY player);
--> [player STRING, total INT]
--> +I[Ada, 6]
--> +I[Cy, 10]
--> +I[Ada, 20]

-- So is a common table expression.
-- check: ordered
WITH high AS (SELECT * FROM scores WHERE points > 3)
SELECT * FROM RunningTotal(TABLE high PARTITION BY team);
--> [team STRING, total INT]
--> +I[blue, 8]
--> +I[red, 5]
--> +I[red, 12]

-- So is a subquery in parentheses, without the keyword TABLE.
-- check: ordered
SELECT * FROM AtLeast((SELECT player, points + 1 AS points FROM scores), 8);
--> [player STRING, margin INT]
--> +I[Bo, 1]
--> +I[Ada, 0]

-- A subquery may be partitioned.
-- check: ordered
SELECT * FROM RunningTotal(input => (SELECT team, points FROM scores WHERE points > 3) PARTITION BY team);
--> [team STRING, total INT]
--> +I[blue, 8]
--> +I[red, 5]
--> +I[red, 12]

-- Several partition columns go in parentheses.
-- check: ordered
SELECT * FROM RunningTotal(TABLE scores PARTITION BY (team, player));
--> [team STRING, player STRING, total INT]
--> +I[red, Ada, 3]
--> +I[blue, Bo, 8]
--> +I[red, Cy, 5]
--> +I[red, Ada, 10]

-- The context reports the table's columns, the partition columns and the key.
-- check: ordered
SELECT * FROM Inspect(TABLE scores PARTITION BY (player, team));
--> [player STRING, team STRING, names ARRAY<STRING>, keyed ARRAY<STRING>, keyJson STRING]
--> +I[Ada, red, [team, player, points], [player, team], {"player":"Ada","team":"red"}]
--> +I[Bo, blue, [team, player, points], [player, team], {"player":"Bo","team":"blue"}]
--> +I[Cy, red, [team, player, points], [player, team], {"player":"Cy","team":"red"}]
--> +I[Ada, red, [team, player, points], [player, team], {"player":"Ada","team":"red"}]

-- The system arguments on_time and uid follow the declared ones, and DEFAULT skips one.
-- check: ordered
SELECT * FROM RunningTotal(TABLE scores PARTITION BY team, DEFAULT, 'team-totals');
--> [team STRING, total INT]
--> +I[red, 3]
--> +I[blue, 8]
--> +I[red, 8]
--> +I[red, 15]

-- A function without a table is called once, and omitted optional arguments take their defaults.
-- check: ordered
SELECT * FROM Series(3);
--> [n INT, unit STRING]
--> +I[1, <NULL>]
--> +I[2, <NULL>]
--> +I[3, <NULL>]

-- DEFAULT skips a positional argument.
-- check: ordered
SELECT * FROM Series(2, DEFAULT, 'kg');
--> [n INT, unit STRING]
--> +I[1, kg]
--> +I[2, kg]

-- A named call may leave out any optional argument.
-- check: ordered
SELECT * FROM Series(step => 2, upTo => 5);
--> [n INT, unit STRING]
--> +I[1, <NULL>]
--> +I[3, <NULL>]
--> +I[5, <NULL>]

-- Without a table there is no time and no watermark.
-- check: ordered
SELECT * FROM Clock();
--> [now BIGINT, wm BIGINT]
--> +I[<NULL>, <NULL>]

-- A call that emits nothing gives an empty table.
-- check: ordered
SELECT * FROM Series(0);
--> [n INT, unit STRING]

-- A descriptor is a list of names, which are not checked against the table.
-- check: ordered
SELECT * FROM Pick(picked => DESCRIPTOR(points, team, age), input => TABLE scores);
--> [line STRING]
--> +I[<3|red|no age>]
--> +I[<8|blue|no age>]
--> +I[<5|red|no age>]
--> +I[<7|red|no age>]

-- A descriptor may be empty.
-- check: ordered
SELECT * FROM Pick(input => TABLE doubled, picked => DESCRIPTOR());
--> [line STRING]
--> +I[<>]
--> +I[<>]
--> +I[<>]

-- A path without a name loads the module's default export.
-- check: ordered
SELECT * FROM Shout('hello');
--> [shouted STRING]
--> +I[HELLO]

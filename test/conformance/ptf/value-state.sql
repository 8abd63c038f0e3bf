-- Value state, and clearing it.

CREATE TABLE steps (name STRING, action STRING, n INT);
INSERT INTO steps VALUES
  ('Ada', 'add', 1), ('Bo', 'add', 20), ('Ada', 'reset', 4), ('Bo', 'add', 10), ('Ada', 'add', 2);
CREATE FUNCTION Remember AS './value-state.ts#Remember';
CREATE FUNCTION Trail AS './value-state.ts#Trail';
CREATE FUNCTION StartOver AS './value-state.ts#StartOver';
CREATE FUNCTION Best AS './value-state.ts#Best';
CREATE FUNCTION Drift AS './value-state.ts#Drift';

-- Each key starts from the defaults (null for a nullable field) and keeps its own changes.
-- check: ordered
SELECT * FROM Remember(TABLE steps PARTITION BY name);
--> [name STRING, seen INT, previous INT]
--> +I[Ada, 1, <NULL>]
--> +I[Bo, 1, <NULL>]
--> +I[Ada, 2, 1]
--> +I[Bo, 2, 20]
--> +I[Ada, 3, 4]

-- A change inside a field is stored, and keys do not share a default array.
-- check: ordered
SELECT * FROM Trail(TABLE steps PARTITION BY name);
--> [name STRING, trail ARRAY<INT>]
--> +I[Ada, [0, 1]]
--> +I[Bo, [0, 20]]
--> +I[Ada, [0, 1, 4]]
--> +I[Bo, [0, 20, 10]]
--> +I[Ada, [0, 1, 4, 2]]

-- clearState drops one entry of one key when the call returns; until then it is readable, and writes to it are lost.
-- check: ordered
SELECT * FROM StartOver(TABLE steps PARTITION BY name, 'clearState');
--> [name STRING, total INT, seen INT]
--> +I[Ada, 101, 1]
--> +I[Bo, 120, 1]
--> +I[Ada, 105, 2]
--> +I[Bo, 130, 2]
--> +I[Ada, 102, 3]

-- clearAllState drops every entry of that key.
-- check: ordered
SELECT * FROM StartOver(TABLE steps PARTITION BY name, 'clearAllState');
--> [name STRING, total INT, seen INT]
--> +I[Ada, 101, 1]
--> +I[Bo, 120, 1]
--> +I[Ada, 105, 2]
--> +I[Bo, 130, 2]
--> +I[Ada, 102, 1]

-- So does clearAll.
-- check: ordered
SELECT * FROM StartOver(TABLE steps PARTITION BY name, 'clearAll');
--> [name STRING, total INT, seen INT]
--> +I[Ada, 101, 1]
--> +I[Bo, 120, 1]
--> +I[Ada, 105, 2]
--> +I[Bo, 130, 2]
--> +I[Ada, 102, 1]

-- State may hold a whole input row, undeclared columns included.
-- check: ordered
SELECT * FROM Best(TABLE steps PARTITION BY name);
--> [name STRING, best ROW<name STRING, action STRING, n INT>]
--> +I[Ada, (Ada, add, 1)]
--> +I[Bo, (Bo, add, 20)]
--> +I[Ada, (Ada, reset, 4)]
--> +I[Bo, (Bo, add, 20)]
--> +I[Ada, (Ada, reset, 4)]

-- The next call reads each field rounded to its type.
-- check: ordered
SELECT * FROM Drift(TABLE steps PARTITION BY name);
--> [name STRING, priceRead STRING, ratioRead DOUBLE]
--> +I[Ada, 1.00, 0.0]
--> +I[Bo, 1.00, 0.0]
--> +I[Ada, 1.00, 0.10000000149011612]
--> +I[Bo, 1.00, 0.10000000149011612]
--> +I[Ada, 1.00, 0.20000000298023224]

-- A filter on the result does not keep rows from the function's state.
-- check: ordered
SELECT name, previous FROM Remember(TABLE steps PARTITION BY name) WHERE seen = 3;
--> [name STRING, previous INT]
--> +I[Ada, 4]

-- List and map views.

CREATE TABLE adds (name STRING, action STRING, item STRING);
INSERT INTO adds VALUES ('Ada', 'add', 'tea'), ('Bo', 'add', 'jam'), ('Ada', 'add', 'egg'), ('Ada', 'add', 'tea');

CREATE TABLE removals (name STRING, action STRING, item STRING);
INSERT INTO removals VALUES
  ('Ada', 'add', 'tea'), ('Ada', 'add', 'egg'), ('Ada', 'add', 'tea'),
  ('Ada', 'remove', 'jam'), ('Ada', 'remove', 'tea'), ('Ada', 'remove', 'egg'), ('Ada', 'remove', 'tea');

-- The rows 'clear' and 'clearState' clear first and then add their item.
CREATE TABLE clears (name STRING, action STRING, item STRING);
INSERT INTO clears VALUES
  ('Bo', 'add', 'jam'), ('Ada', 'add', 'tea'), ('Ada', 'clear', 'egg'), ('Ada', 'add', 'fig'),
  ('Ada', 'clearState', 'ham'), ('Ada', 'add', 'oil'), ('Bo', 'add', 'rye');

CREATE FUNCTION Basket AS './views.ts#Basket';
CREATE FUNCTION Stock AS './views.ts#Stock';
CREATE FUNCTION NullValue AS './views.ts#NullValue';
CREATE FUNCTION Copies AS './views.ts#Copies';
CREATE FUNCTION Replay AS './views.ts#Replay';

-- Each key has its own list, which keeps order and duplicates.
-- check: ordered
SELECT name, items FROM Basket(TABLE adds PARTITION BY name);
--> [name STRING, items ARRAY<STRING>]
--> +I[Ada, [tea]]
--> +I[Bo, [jam]]
--> +I[Ada, [tea, egg]]
--> +I[Ada, [tea, egg, tea]]

-- Remove takes out the first equal element and says whether there was one.
-- check: ordered
SELECT * FROM Basket(TABLE removals PARTITION BY name);
--> [name STRING, action STRING, removed BOOLEAN, items ARRAY<STRING>, bare BOOLEAN]
--> +I[Ada, add, <NULL>, [tea], FALSE]
--> +I[Ada, add, <NULL>, [tea, egg], FALSE]
--> +I[Ada, add, <NULL>, [tea, egg, tea], FALSE]
--> +I[Ada, remove, FALSE, [tea, egg, tea], FALSE]
--> +I[Ada, remove, TRUE, [egg, tea], FALSE]
--> +I[Ada, remove, TRUE, [tea], FALSE]
--> +I[Ada, remove, TRUE, [], TRUE]

-- A list's own clear acts at once; clearState acts when the call returns and loses what the call added.
-- check: ordered
SELECT name, action, items FROM Basket(TABLE clears PARTITION BY name);
--> [name STRING, action STRING, items ARRAY<STRING>]
--> +I[Bo, add, [jam]]
--> +I[Ada, add, [tea]]
--> +I[Ada, clear, [egg]]
--> +I[Ada, add, [egg, fig]]
--> +I[Ada, clearState, [egg, fig, ham]]
--> +I[Ada, add, [oil]]
--> +I[Bo, add, [jam, rye]]

-- Each key has its own map, in which set replaces a value.
-- check: ordered
SELECT name, had, counts FROM Stock(TABLE adds PARTITION BY name);
--> [name STRING, had BOOLEAN, counts STRING]
--> +I[Ada, FALSE, tea=1]
--> +I[Bo, FALSE, jam=1]
--> +I[Ada, FALSE, egg=1 tea=1]
--> +I[Ada, TRUE, egg=1 tea=2]

-- Delete removes one entry, and an absent one is no error.
-- check: ordered
SELECT * FROM Stock(TABLE removals PARTITION BY name);
--> [name STRING, action STRING, had BOOLEAN, counts STRING, bare BOOLEAN]
--> +I[Ada, add, FALSE, tea=1, FALSE]
--> +I[Ada, add, FALSE, egg=1 tea=1, FALSE]
--> +I[Ada, add, TRUE, egg=1 tea=2, FALSE]
--> +I[Ada, remove, FALSE, egg=1 tea=2, FALSE]
--> +I[Ada, remove, TRUE, egg=1, FALSE]
--> +I[Ada, remove, TRUE, , TRUE]
--> +I[Ada, remove, FALSE, , TRUE]

-- A map's own clear acts at once; clearState acts when the call returns and loses what the call set.
-- check: ordered
SELECT name, action, counts FROM Stock(TABLE clears PARTITION BY name);
--> [name STRING, action STRING, counts STRING]
--> +I[Bo, add, jam=1]
--> +I[Ada, add, tea=1]
--> +I[Ada, clear, egg=1]
--> +I[Ada, add, egg=1 fig=1]
--> +I[Ada, clearState, egg=1 fig=1 ham=1]
--> +I[Ada, add, oil=1]
--> +I[Bo, add, jam=1 rye=1]

-- A map allows NULL values, which differ from absent keys.
-- check: ordered
SELECT * FROM NullValue(TABLE adds PARTITION BY name);
--> [name STRING, item STRING, had BOOLEAN, got STRING]
--> +I[Ada, tea, FALSE, undefined]
--> +I[Bo, jam, FALSE, undefined]
--> +I[Ada, egg, FALSE, undefined]
--> +I[Ada, tea, TRUE, null]

-- Values are copied in and out of a view.
-- check: ordered
SELECT * FROM Copies(TABLE adds PARTITION BY name);
--> [name STRING, n INT]
--> +I[Ada, 1]
--> +I[Bo, 1]
--> +I[Ada, 1]
--> +I[Ada, 1]

-- A timer handler reads the views of its key, and a list may hold whole input rows.
-- check: ordered
SELECT * FROM Replay(TABLE adds PARTITION BY name);
--> [name STRING, step ROW<name STRING, action STRING, item STRING>, items ARRAY<STRING>]
--> +I[Ada, (Ada, add, tea), [egg, tea]]
--> +I[Ada, (Ada, add, egg), [egg, tea]]
--> +I[Ada, (Ada, add, tea), [egg, tea]]
--> +I[Bo, (Bo, add, jam), [jam]]

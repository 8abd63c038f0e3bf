-- Functions that read and write updates.
CREATE FUNCTION ListChanges AS './changelogs.ts#ListChanges';
CREATE FUNCTION ListRetractions AS './changelogs.ts#ListRetractions';
CREATE FUNCTION ListFullDeletes AS './changelogs.ts#ListFullDeletes';
CREATE FUNCTION CustomAggregation AS './changelogs.ts#CustomAggregation';

CREATE VIEW scores (name, score) AS VALUES ('Bob', 23), ('Alice', 42), ('Alice', 2), ('Bob', -1), ('Bob', 45);

-- Updates in, inserts out.
CREATE VIEW sums AS SELECT name, SUM(score) AS score FROM scores WHERE name = 'Alice' OR score = 23 GROUP BY name;
SELECT * FROM ListChanges(TABLE sums PARTITION BY name);

-- Inserts in, updates out.
SELECT * FROM CustomAggregation(TABLE scores PARTITION BY name);

-- An argument can ask for more than the upserts of its table hold.
CREATE VIEW log (op, name, score) AS
  VALUES ('c', 'Alice', 42), ('c', 'Bob', 0), ('u', 'Bob', 2), ('u', 'Bob', 100), ('d', 'Bob', CAST(NULL AS INT));
CREATE VIEW upserts AS SELECT * FROM FROM_CHANGELOG(
  input => TABLE log PARTITION BY name,
  op_mapping => MAP['c', 'INSERT', 'u', 'UPDATE_AFTER', 'd', 'DELETE']
);
SELECT * FROM ListRetractions(TABLE upserts PARTITION BY name);
SELECT * FROM ListFullDeletes(TABLE upserts PARTITION BY name);

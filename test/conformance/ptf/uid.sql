-- The uid of a call, in one query and in a statement set.

CREATE TABLE visits (name STRING);
INSERT INTO visits VALUES ('Ada'), ('Bo'), ('Ada');
CREATE TABLE firsts (name STRING, seen INT);
CREATE TABLE repeats (name STRING, seen INT);

CREATE FUNCTION Tally AS './uid.ts#Tally';
CREATE FUNCTION Tag AS './uid.ts#Tag';

-- Calls with different uids keep separate state.
-- check: unordered
SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => 'by-one')
UNION ALL
SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 10, uid => '_by_10');
--> [name STRING, seen INT]
--> +I[Ada, 10]
--> +I[Ada, 1]
--> +I[Ada, 20]
--> +I[Ada, 2]
--> +I[Bo, 10]
--> +I[Bo, 1]

-- Identical calls share the default uid, and each consumer gets every row, counted once.
-- check: unordered
SELECT * FROM Tally(TABLE visits PARTITION BY name, 1)
UNION ALL
SELECT * FROM Tally(TABLE visits PARTITION BY name, 1) WHERE seen > 1;
--> [name STRING, seen INT]
--> +I[Ada, 1]
--> +I[Ada, 2]
--> +I[Ada, 2]
--> +I[Bo, 1]

-- Row-semantic calls need no uid, even when they differ.
-- check: unordered
SELECT * FROM Tag(TABLE visits, 'x') UNION ALL SELECT * FROM Tag(TABLE visits, 'y');
--> [tag STRING]
--> +I[x]
--> +I[x]
--> +I[x]
--> +I[y]
--> +I[y]
--> +I[y]

-- Differing calls of one function clash on the default uid.
-- check: error Tally
SELECT * FROM Tally(TABLE visits PARTITION BY name, 1) UNION ALL SELECT * FROM Tally(TABLE visits PARTITION BY name, 10);
--> refused

-- So do differing calls with one explicit uid, anywhere in a statement set.
-- check: error shared-uid
EXECUTE STATEMENT SET BEGIN
  INSERT INTO firsts SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => 'shared-uid');
  INSERT INTO repeats SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 10, uid => 'shared-uid');
END;
--> refused

-- A uid cannot start with a digit.
-- check: error 1st
SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => '1st');
--> refused

-- A uid is a literal.
-- check: error uid
SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => UPPER('a'));
--> refused

EXECUTE STATEMENT SET BEGIN
  INSERT INTO firsts SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => 'fan-out') WHERE seen = 1;
  INSERT INTO repeats SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => 'fan-out') WHERE seen > 1;
END;

-- Identical calls in a statement set feed all their sinks.
-- check: unordered
SELECT 'first' AS sink, name, seen FROM firsts UNION ALL SELECT 'again', name, seen FROM repeats;
--> [sink STRING, name STRING, seen INT]
--> +I[again, Ada, 2]
--> +I[first, Ada, 1]
--> +I[first, Bo, 1]

-- A later job with the same uid starts from nothing.
-- check: ordered
SELECT * FROM Tally(input => TABLE visits PARTITION BY name, step => 1, uid => 'fan-out');
--> [name STRING, seen INT]
--> +I[Ada, 1]
--> +I[Bo, 1]
--> +I[Ada, 2]

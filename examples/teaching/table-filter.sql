-- The ways to pass arguments. Every function also takes on_time and uid.
CREATE FUNCTION TableFilter AS './table-filter.ts#TableFilter';

CREATE VIEW t (score) AS VALUES (40), (180);

SELECT * FROM TableFilter(TABLE t, 100);
SELECT * FROM TableFilter(TABLE t, 100, DEFAULT, 'my-ptf');
SELECT * FROM TableFilter(TABLE t, 100, DEFAULT, DEFAULT);
SELECT * FROM TableFilter(threshold => 100, input => TABLE t);

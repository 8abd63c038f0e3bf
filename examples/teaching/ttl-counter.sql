-- A count that starts again once its key has been quiet for 30 seconds of wall-clock time.
CREATE FUNCTION TtlCounter AS './ttl-counter.ts#TtlCounter';

CREATE VIEW pings (device) AS VALUES ('pump'), ('fan'), ('pump');

SELECT * FROM TtlCounter(TABLE pings PARTITION BY device);

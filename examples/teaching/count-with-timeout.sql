-- A key's count, once a minute of event time has passed without a row for it.
CREATE FUNCTION CountWithTimeout AS './count-with-timeout.ts#CountWithTimeout';

CREATE TABLE words (
  word STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO words VALUES
  ('tea', TIMESTAMP '2026-05-01 10:00:00'),
  ('tea', TIMESTAMP '2026-05-01 10:00:30'),
  ('jam', TIMESTAMP '2026-05-01 10:02:00'),
  ('tea', TIMESTAMP '2026-05-01 10:02:10');

SELECT * FROM CountWithTimeout(
  input => TABLE words PARTITION BY word,
  on_time => DESCRIPTOR(ts)
);

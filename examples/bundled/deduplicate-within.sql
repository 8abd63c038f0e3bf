-- The earliest attempt wins, although it arrives second. A minute later the id counts as new.
CREATE TABLE payments (
  payment_id STRING, attempt INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO payments VALUES
  ('p1', 2, TIMESTAMP '2026-05-01 10:00:04'),
  ('p1', 1, TIMESTAMP '2026-05-01 10:00:00'),
  ('p2', 1, TIMESTAMP '2026-05-01 10:00:20'),
  ('p1', 3, TIMESTAMP '2026-05-01 10:00:59'),
  ('p1', 4, TIMESTAMP '2026-05-01 10:01:00');

SELECT * FROM DeduplicateWithin(
  input => TABLE payments PARTITION BY payment_id,
  span => INTERVAL '1' MINUTE,
  on_time => DESCRIPTOR(ts)
);

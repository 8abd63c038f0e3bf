-- A session is reported every ten seconds while it grows, and once more when it is over.
CREATE TABLE clicks (
  user_id STRING, spent INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO clicks VALUES
  ('Ada', 5, TIMESTAMP '2026-05-01 10:00:04'),
  ('Ada', NULL, TIMESTAMP '2026-05-01 10:00:00'),
  ('Ada', 7, TIMESTAMP '2026-05-01 10:00:15'),
  ('Ada', 1, TIMESTAMP '2026-05-01 10:02:00');

SELECT * FROM EarlyFiringSession(
  input => TABLE clicks PARTITION BY user_id,
  gap => INTERVAL '30' SECOND,
  fireEvery => INTERVAL '10' SECOND,
  valueColumn => DESCRIPTOR(spent),
  on_time => DESCRIPTOR(ts)
);

-- Ada falls silent while Bo carries on. The end of the input then fires Bo's timer too.
CREATE TABLE events (
  user_id STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO events VALUES
  ('Ada', TIMESTAMP '2026-05-01 10:00:05'),
  ('Ada', TIMESTAMP '2026-05-01 10:00:00'),
  ('Bo', TIMESTAMP '2026-05-01 10:00:40'),
  ('Bo', TIMESTAMP '2026-05-01 10:01:30');

SELECT * FROM InactivityAlert(
  input => TABLE events PARTITION BY user_id,
  on_time => DESCRIPTOR(ts)
);

-- One session that times out, and one that ends with a logout.
CREATE TABLE events (
  userId STRING, eventType STRING, eventValue DOUBLE, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO events VALUES
  ('Ada', 'VIEW', 1, TIMESTAMP '2026-05-01 10:00:05'),
  ('Ada', 'LOGIN', NULL, TIMESTAMP '2026-05-01 10:00:00'),
  ('Ada', 'BUY', 20, TIMESTAMP '2026-05-01 10:02:00'),
  ('Ada', 'LOGOUT', NULL, TIMESTAMP '2026-05-01 10:02:10');

SELECT * FROM SessionTracker(
  input => TABLE events PARTITION BY userId,
  sessionTimeoutMillis => 30000,
  on_time => DESCRIPTOR(ts)
);

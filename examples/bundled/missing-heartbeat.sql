-- The silence after beat 3 is found although the device itself ends it. The end of the input is a silence too.
CREATE TABLE beats (
  device STRING, beat INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO beats VALUES
  ('pump', 1, TIMESTAMP '2026-05-01 10:00:00'),
  ('pump', 3, TIMESTAMP '2026-05-01 10:00:31'),
  ('pump', 2, TIMESTAMP '2026-05-01 10:00:25'),
  ('pump', 4, TIMESTAMP '2026-05-01 10:02:00');

SELECT * FROM MissingHeartbeat(
  input => TABLE beats PARTITION BY device,
  timeout => INTERVAL '30' SECOND,
  on_time => DESCRIPTOR(ts)
);

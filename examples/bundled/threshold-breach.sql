-- Three readings above 90 within a minute. The 70, which arrives out of order, resets the first streak.
CREATE TABLE loads (
  host STRING, cpu INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO loads VALUES
  ('a', 95, TIMESTAMP '2026-05-01 10:00:00'),
  ('a', 97, TIMESTAMP '2026-05-01 10:00:05'),
  ('a', 99, TIMESTAMP '2026-05-01 10:00:12'),
  ('a', 70, TIMESTAMP '2026-05-01 10:00:10'),
  ('a', NULL, TIMESTAMP '2026-05-01 10:00:15'),
  ('a', 92, TIMESTAMP '2026-05-01 10:00:20'),
  ('a', 93, TIMESTAMP '2026-05-01 10:00:30');

SELECT * FROM ThresholdBreach(
  input => TABLE loads PARTITION BY host,
  valueColumn => DESCRIPTOR(cpu),
  threshold => 90,
  minBreaches => 3,
  span => INTERVAL '1' MINUTE,
  on_time => DESCRIPTOR(ts)
);

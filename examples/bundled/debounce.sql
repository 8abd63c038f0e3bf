-- Only changes of more than half a degree get through, however slowly they build up.
CREATE TABLE readings (
  sensor STRING, celsius DECIMAL(3, 1), ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO readings VALUES
  ('a', 20.3, TIMESTAMP '2026-05-01 10:00:01'),
  ('a', 20.0, TIMESTAMP '2026-05-01 10:00:00'),
  ('a', NULL, TIMESTAMP '2026-05-01 10:00:02'),
  ('a', 20.6, TIMESTAMP '2026-05-01 10:00:03'),
  ('a', 20.2, TIMESTAMP '2026-05-01 10:00:04'),
  ('a', 19.0, TIMESTAMP '2026-05-01 10:00:05');

SELECT * FROM Debounce(
  input => TABLE readings PARTITION BY sensor,
  valueColumn => DESCRIPTOR(celsius),
  minChange => 0.5,
  on_time => DESCRIPTOR(ts)
);

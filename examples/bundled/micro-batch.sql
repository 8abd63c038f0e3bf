-- Batches of three rows, or of what five seconds bring.
CREATE TABLE lines (
  n INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO lines VALUES
  (2, TIMESTAMP '2026-05-01 10:00:01'),
  (1, TIMESTAMP '2026-05-01 10:00:00'),
  (3, TIMESTAMP '2026-05-01 10:00:01'),
  (4, TIMESTAMP '2026-05-01 10:00:02'),
  (5, TIMESTAMP '2026-05-01 10:00:07');

SELECT item_count, items[1].n AS first_n, items[item_count].n AS last_n, rowtime FROM MicroBatch(
  input => TABLE lines,
  maxRows => 3,
  maxWait => INTERVAL '5' SECOND,
  on_time => DESCRIPTOR(ts)
);

-- Orders not paid within 30 seconds. The payment of o1 overtakes its order, and that of o3 is too late.
CREATE TABLE events (
  order_id STRING, status STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO events VALUES
  ('o1', 'PAID', TIMESTAMP '2026-05-01 10:00:05'),
  ('o1', 'PLACED', TIMESTAMP '2026-05-01 10:00:00'),
  ('o2', 'PLACED', TIMESTAMP '2026-05-01 10:00:10'),
  ('o3', 'PLACED', TIMESTAMP '2026-05-01 10:00:15'),
  ('o2', NULL, TIMESTAMP '2026-05-01 10:00:20'),
  ('o3', 'PAID', TIMESTAMP '2026-05-01 10:00:45');

SELECT * FROM EventAbsence(
  input => TABLE events PARTITION BY order_id,
  eventColumn => DESCRIPTOR(status),
  startEvent => 'PLACED',
  expectedEvent => 'PAID',
  timeout => INTERVAL '30' SECOND,
  on_time => DESCRIPTOR(ts)
);

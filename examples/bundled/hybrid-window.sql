-- The first window is emitted at its third order, and again at its end for the order after that.
CREATE TABLE orders (
  customer_id INT, price DOUBLE, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO orders VALUES
  (1, 10, TIMESTAMP '2026-05-01 10:00:01'),
  (1, 15, TIMESTAMP '2026-05-01 10:00:02'),
  (1, 15, TIMESTAMP '2026-05-01 10:00:06'),
  (1, 15, TIMESTAMP '2026-05-01 10:00:03'),
  (1, NULL, TIMESTAMP '2026-05-01 10:00:04');

SELECT * FROM HybridWindow(
  input => TABLE orders PARTITION BY customer_id,
  windowSizeMillis => 5000,
  countThreshold => 3,
  on_time => DESCRIPTOR(ts)
);

-- Every order updates its own window, also when it comes after an order of the next one.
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

SELECT * FROM EarlyFireWindow(
  input => TABLE orders PARTITION BY customer_id,
  windowSizeMillis => 5000,
  on_time => DESCRIPTOR(ts)
);

-- Only the first order and the first customer row of a key are joined.
CREATE TABLE orders (
  orderId STRING, customerId INT, totalAmount DOUBLE, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO orders VALUES
  ('o1', 1, 25, TIMESTAMP '2026-05-01 10:00:00'),
  ('o2', 1, 40, TIMESTAMP '2026-05-01 10:00:10'),
  ('o3', 2, 15, TIMESTAMP '2026-05-01 10:00:30');

CREATE TABLE customers (
  customerId INT, name STRING, email STRING, tier STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO customers VALUES
  (2, 'Bo', 'bo@example.com', 'gold', TIMESTAMP '2026-05-01 10:00:20'),
  (1, 'Ada', NULL, 'basic', TIMESTAMP '2026-05-01 10:00:40'),
  (1, 'Ada L.', NULL, 'gold', TIMESTAMP '2026-05-01 10:00:50');

SELECT customerId, orderId, customerName, customerTier, firstArrival FROM FirstMatchJoin(
  orderStream => TABLE orders PARTITION BY customerId,
  customerStream => TABLE customers PARTITION BY customerId,
  on_time => DESCRIPTOR(ts)
);

-- A large amount from another country, minutes after the last purchase.
CREATE TABLE transactions (
  userId STRING, amount DOUBLE, merchantId STRING, country STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO transactions VALUES
  ('Ada', 20, 'cafe', 'NL', TIMESTAMP '2026-05-01 10:00:00'),
  ('Ada', NULL, NULL, NULL, TIMESTAMP '2026-05-01 10:05:00'),
  ('Ada', 30, 'books', 'NL', TIMESTAMP '2026-05-01 10:10:00'),
  ('Ada', 900, 'jewels', 'BR', TIMESTAMP '2026-05-01 10:20:00');

SELECT * FROM AnomalyDetector(
  input => TABLE transactions PARTITION BY userId,
  on_time => DESCRIPTOR(ts)
);

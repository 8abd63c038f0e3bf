-- The price rises once when stock runs low, and then follows a competitor.
CREATE TABLE inventory (
  sku STRING, quantity INT, basePrice DOUBLE, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO inventory VALUES
  ('lamp', 40, 100, TIMESTAMP '2026-05-01 10:00:00'),
  ('lamp', 8, 100, TIMESTAMP '2026-05-01 10:01:00'),
  ('lamp', 7, 100, TIMESTAMP '2026-05-01 10:02:00'),
  ('lamp', 7, 100, TIMESTAMP '2026-05-01 10:04:00');

CREATE TABLE competitor_prices (
  sku STRING, price DOUBLE, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO competitor_prices VALUES
  ('desk', 300, TIMESTAMP '2026-05-01 10:02:30'),
  ('lamp', 90, TIMESTAMP '2026-05-01 10:03:00');

SELECT sku, ROUND(newPrice, 2) AS newPrice, ROUND(oldPrice, 2) AS oldPrice, reason, rowtime FROM DynamicPricingEngine(
  inventoryEvent => TABLE inventory PARTITION BY sku,
  competitorPriceEvent => TABLE competitor_prices PARTITION BY sku,
  on_time => DESCRIPTOR(ts)
);

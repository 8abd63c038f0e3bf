-- Each order gets the rate of its own time. A rate is good for one minute.
CREATE TABLE orders (
  currency STRING, amount INT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO orders VALUES
  ('EUR', 10, TIMESTAMP '2026-05-01 10:00:00'),
  ('EUR', 30, TIMESTAMP '2026-05-01 10:00:35'),
  ('EUR', 20, TIMESTAMP '2026-05-01 10:00:29'),
  ('EUR', 40, TIMESTAMP '2026-05-01 10:01:30'),
  (NULL, 50, TIMESTAMP '2026-05-01 10:01:31');

CREATE TABLE rates (
  currency STRING, rate DECIMAL(3, 2), ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts - INTERVAL '10' SECOND
);
INSERT INTO rates VALUES
  ('EUR', 1.1, TIMESTAMP '2026-05-01 10:00:00'),
  ('EUR', 1.25, TIMESTAMP '2026-05-01 10:00:30');

SELECT currency, amount, rate, version_ts, rowtime FROM ExpiringJoin(
  events => TABLE orders PARTITION BY currency,
  versions => TABLE rates PARTITION BY currency,
  maxAge => INTERVAL '1' MINUTE,
  keepUnmatched => TRUE,
  on_time => DESCRIPTOR(ts)
);

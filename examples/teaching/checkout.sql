-- One call feeds two tables: the statements name the same uid, so they share its state.
CREATE FUNCTION CheckoutProcessor AS './checkout.ts#CheckoutProcessor';

CREATE TABLE Events (
  `user` STRING, eventType STRING, productId BIGINT, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO Events VALUES
  ('Bob', 'ADD', 1, TIMESTAMP '2026-05-01 10:00:11'),
  ('Alice', 'ADD', 1, TIMESTAMP '2026-05-01 10:00:21'),
  ('Bob', 'REMOVE', 1, TIMESTAMP '2026-05-01 10:00:51'),
  ('Bob', 'ADD', 2, TIMESTAMP '2026-05-01 10:00:55'),
  ('Bob', 'ADD', 5, TIMESTAMP '2026-05-01 10:00:56'),
  ('Bob', 'CHECKOUT', NULL, TIMESTAMP '2026-05-01 10:01:50');

CREATE VIEW Checkouts AS SELECT * FROM CheckoutProcessor(
  events => TABLE Events PARTITION BY `user`,
  on_time => DESCRIPTOR(ts),
  reminderInterval => INTERVAL '1' SECOND,
  timeoutInterval => INTERVAL '2' DAY,
  uid => 'cart-processor'
);

CREATE TABLE EmailNotifications (`user` STRING, checkout_type STRING, items MAP<BIGINT, INT>, ts TIMESTAMP(3));
CREATE TABLE CheckoutEvents LIKE EmailNotifications;

EXECUTE STATEMENT SET
BEGIN
  INSERT INTO EmailNotifications SELECT * FROM Checkouts WHERE checkout_type = 'REMINDER';
  INSERT INTO CheckoutEvents SELECT * FROM Checkouts WHERE checkout_type = 'CHECKOUT';
END;

SELECT * FROM EmailNotifications;
SELECT * FROM CheckoutEvents;

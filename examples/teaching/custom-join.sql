-- Two functions without a table make the data, and a third pairs each order with one payment.
CREATE FUNCTION OrderGenerator AS './custom-join.ts#OrderGenerator';
CREATE FUNCTION PaymentGenerator AS './custom-join.ts#PaymentGenerator';
CREATE FUNCTION Joiner AS './custom-join.ts#Joiner';

WITH orders AS (SELECT * FROM OrderGenerator()), payments AS (SELECT * FROM PaymentGenerator())
SELECT * FROM Joiner(TABLE orders PARTITION BY id, TABLE payments PARTITION BY orderId);

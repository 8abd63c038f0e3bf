-- From a function of one row to one with state, a timer and a second table.
CREATE FUNCTION Greeting AS './greetings.ts#Greeting';
CREATE FUNCTION GreetingWithMemory AS './greetings.ts#GreetingWithMemory';
CREATE FUNCTION GreetingWithFollowUp AS './greetings.ts#GreetingWithFollowUp';
CREATE FUNCTION GreetingWithLastPurchase AS './greetings.ts#GreetingWithLastPurchase';

CREATE VIEW Names (name) AS VALUES ('Bob'), ('Alice'), ('Bob');

SELECT * FROM Greeting(TABLE Names);

SELECT * FROM GreetingWithMemory(TABLE Names PARTITION BY name);

CREATE TABLE Arrivals (
  name STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO Arrivals VALUES
  ('Bob', TIMESTAMP '2026-05-01 10:00:00'),
  ('Alice', TIMESTAMP '2026-05-01 10:00:30'),
  ('Bob', TIMESTAMP '2026-05-01 10:02:00');

SELECT * FROM GreetingWithFollowUp(
  input => TABLE Arrivals PARTITION BY name,
  on_time => DESCRIPTOR(ts)
);

-- A table without a watermark is read before one that has.
CREATE VIEW Purchases (customer, item) AS VALUES ('Alice', 'milk');
SELECT * FROM GreetingWithLastPurchase(TABLE Arrivals PARTITION BY name, TABLE Purchases PARTITION BY customer);

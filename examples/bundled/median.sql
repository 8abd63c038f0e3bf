-- The median of each sensor's last three temperatures.
CREATE TABLE readings (
  sensor_id INT, temperature DOUBLE
);
INSERT INTO readings VALUES
  (1, 20),
  (2, 5),
  (1, 30),
  (1, NULL),
  (1, 22),
  (1, 90);

SELECT * FROM Median(
  input => TABLE readings PARTITION BY sensor_id,
  numTrailing => 3
);

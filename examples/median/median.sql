CREATE FUNCTION Median AS './median.ts';
CREATE VIEW readings AS SELECT * FROM 'readings.csv';

SELECT * FROM Median(input => TABLE readings PARTITION BY sensor_id, numTrailing => 3);

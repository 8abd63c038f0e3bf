-- Numbers each user's clicks.
CREATE TABLE clicks (
  user_id INT, url STRING
);
INSERT INTO clicks VALUES
  (1, '/'),
  (2, '/'),
  (1, '/cart'),
  (1, NULL);

SELECT * FROM EventCounter(
  input => TABLE clicks PARTITION BY user_id
);

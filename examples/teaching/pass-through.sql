-- The engine puts the input's columns before the function's own.
CREATE FUNCTION PassThroughEnrich AS './pass-through.ts#PassThroughEnrich';

CREATE VIEW clicks (user_id, url) AS VALUES (1, '/'), (2, '/'), (1, '/cart');

SELECT * FROM PassThroughEnrich(TABLE clicks PARTITION BY user_id);

-- A second table changes how a key's events are handled. Watermarks interleave the two.
CREATE FUNCTION MtControlStream AS './control-stream.ts#MtControlStream';

CREATE TABLE events (
  tenant_id STRING, payload STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO events VALUES
  ('acme', 'first', TIMESTAMP '2026-05-01 10:00:00'),
  ('bolt', 'second', TIMESTAMP '2026-05-01 10:00:20'),
  ('acme', 'third', TIMESTAMP '2026-05-01 10:00:30');

CREATE TABLE control (
  tenant_id STRING, mode STRING, ts TIMESTAMP(3),
  WATERMARK FOR ts AS ts
);
INSERT INTO control VALUES
  ('acme', 'audit', TIMESTAMP '2026-05-01 10:00:10');

SELECT * FROM MtControlStream(
  events => TABLE events PARTITION BY tenant_id,
  control => TABLE control PARTITION BY tenant_id
);

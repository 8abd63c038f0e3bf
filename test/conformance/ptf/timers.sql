-- Named and unnamed timers. Times are near the epoch, so 00:00:01 is 1000.

CREATE TABLE clicks (name STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
INSERT INTO clicks VALUES
  ('Ada', TIMESTAMP '1970-01-01 00:00:01'),
  ('Bo', TIMESTAMP '1970-01-01 00:00:02'),
  ('Ada', TIMESTAMP '1970-01-01 00:00:03'),
  ('Bo', TIMESTAMP '1970-01-01 00:00:09'),
  ('Ada', TIMESTAMP '1970-01-01 00:00:10');

-- This table has no watermark, so its timers wait for the end of input. Each scene is one case.
CREATE TABLE commands (scene STRING, name STRING, action STRING, label STRING, due INT);
INSERT INTO commands VALUES
  ('order', 'Ada', 'set', '', 30), ('order', 'Bo', 'set', '', 20), ('order', 'Ada', 'set', '', 10),
  ('repeat', 'Ada', 'set', '', 10), ('repeat', 'Ada', 'set', '', 10), ('repeat', 'Bo', 'set', '', 10),
  ('move', 'Ada', 'set', 'later', 10), ('move', 'Ada', 'set', 'sooner', 40), ('move', 'Bo', 'set', 'later', 25),
  ('move', 'Ada', 'set', 'later', 30), ('move', 'Ada', 'set', 'sooner', 20),
  ('share', 'Ada', 'set', 'tea', 10), ('share', 'Ada', 'set', 'toast', 10), ('share', 'Ada', 'set', '', 10),
  ('by name', 'Ada', 'set', 'tea', 10), ('by name', 'Ada', 'set', '', 10), ('by name', 'Bo', 'set', 'tea', 20),
  ('by name', 'Ada', 'clear', 'tea', 0),
  ('by time', 'Ada', 'set', 'tea', 10), ('by time', 'Ada', 'set', '', 10), ('by time', 'Bo', 'set', '', 10),
  ('by time', 'Ada', 'clear', '', 10),
  ('absent', 'Ada', 'set', 'tea', 10), ('absent', 'Ada', 'clear', 'toast', 0), ('absent', 'Ada', 'clear', '', 99),
  ('all', 'Ada', 'set', 'tea', 10), ('all', 'Ada', 'set', 'toast', 20), ('all', 'Bo', 'set', 'tea', 30),
  ('all', 'Ada', 'clearAllTimers', '', 0), ('all', 'Ada', 'set', 'jam', 40),
  ('state', 'Ada', 'set', 'tea', 10), ('state', 'Ada', 'set', '', 20), ('state', 'Ada', 'clearAllState', '', 0);

CREATE FUNCTION Burst AS './timers.ts#Burst';
CREATE FUNCTION Echo AS './timers.ts#Echo';
CREATE FUNCTION Obey AS './timers.ts#Obey';
CREATE FUNCTION Overrule AS './timers.ts#Overrule';
CREATE FUNCTION Heartbeat AS './timers.ts#Heartbeat';
CREATE FUNCTION Unheard AS './timers.ts#Unheard';

-- Each row moves the key's named timer, even one that its own time would make due (Bo at 00:00:09).
-- check: ordered
SELECT * FROM Burst(input => TABLE clicks PARTITION BY name, gap => 3000, on_time => DESCRIPTOR(ts));
--> [name STRING, clicks INT, rowtime TIMESTAMP(3)]
--> +I[Ada, 2, 1970-01-01 00:00:06.000]
--> +I[Bo, 2, 1970-01-01 00:00:12.000]
--> +I[Ada, 1, 1970-01-01 00:00:13.000]

-- A timer fires once the watermark equals or passes its time, and the end of input fires the rest.
-- check: ordered
SELECT * FROM Echo(input => TABLE clicks PARTITION BY name, delay => 1000, on_time => DESCRIPTOR(ts));
--> [name STRING, event STRING, rowtime TIMESTAMP(3)]
--> +I[Ada, row 1000 at watermark null, 1970-01-01 00:00:01.000]
--> +I[Bo, row 2000 at watermark 1000, 1970-01-01 00:00:02.000]
--> +I[Ada, timer 2000 at watermark 2000, 1970-01-01 00:00:02.000]
--> +I[Ada, row 3000 at watermark 2000, 1970-01-01 00:00:03.000]
--> +I[Bo, timer 3000 at watermark 3000, 1970-01-01 00:00:03.000]
--> +I[Bo, row 9000 at watermark 3000, 1970-01-01 00:00:09.000]
--> +I[Ada, timer 4000 at watermark 9000, 1970-01-01 00:00:04.000]
--> +I[Ada, row 10000 at watermark 9000, 1970-01-01 00:00:10.000]
--> +I[Bo, timer 10000 at watermark 10000, 1970-01-01 00:00:10.000]
--> +I[Ada, timer 11000 at watermark Infinity, 1970-01-01 00:00:11.000]

-- A timer at the row's own time fires on the watermark which that row causes.
-- check: ordered
SELECT name, event FROM Echo(input => TABLE clicks PARTITION BY name, delay => 0, on_time => DESCRIPTOR(ts));
--> [name STRING, event STRING]
--> +I[Ada, row 1000 at watermark null]
--> +I[Ada, timer 1000 at watermark 1000]
--> +I[Bo, row 2000 at watermark 1000]
--> +I[Bo, timer 2000 at watermark 2000]
--> +I[Ada, row 3000 at watermark 2000]
--> +I[Ada, timer 3000 at watermark 3000]
--> +I[Bo, row 9000 at watermark 3000]
--> +I[Bo, timer 9000 at watermark 9000]
--> +I[Ada, row 10000 at watermark 9000]
--> +I[Ada, timer 10000 at watermark 10000]

-- Timers need no on_time, and fire in ascending time across keys.
-- check: ordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'order')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, <NULL>, 10]
--> +I[Bo, <NULL>, 20]
--> +I[Ada, <NULL>, 30]

-- A key has one unnamed timer per time.
-- check: unordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'repeat')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, <NULL>, 10]
--> +I[Bo, <NULL>, 10]

-- Registering a name again moves that key's timer, forwards or backwards.
-- check: ordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'move')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, sooner, 20]
--> +I[Bo, later, 25]
--> +I[Ada, later, 30]

-- Timers of different names and an unnamed one may share a time, and each fires.
-- check: unordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'share')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, <NULL>, 10]
--> +I[Ada, tea, 10]
--> +I[Ada, toast, 10]

-- Clearing by name spares the unnamed timer at that time, and other keys.
-- check: unordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'by name')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, <NULL>, 10]
--> +I[Bo, tea, 20]

-- Clearing by time spares the named timer at that time, and other keys.
-- check: unordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'by time')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, tea, 10]
--> +I[Bo, <NULL>, 10]

-- Clearing a timer that does not exist is no error.
-- check: ordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'absent')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, tea, 10]

-- clearAllTimers concerns the current key, which can set new timers afterwards.
-- check: ordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'all')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Bo, tea, 30]
--> +I[Ada, jam, 40]

-- clearAllState leaves timers alone.
-- check: unordered
WITH scene AS (SELECT * FROM commands WHERE scene = 'state')
SELECT * FROM Obey(TABLE scene PARTITION BY name);
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, <NULL>, 20]
--> +I[Ada, tea, 10]

-- A handler can cancel a timer that the same watermark has made due.
-- check: ordered
SELECT * FROM Overrule(TABLE clicks PARTITION BY name, 'cancel');
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, first, 4000]

-- A handler can move such a timer.
-- check: ordered
SELECT * FROM Overrule(TABLE clicks PARTITION BY name, 'move');
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, first, 4000]
--> +I[Ada, second, 60000]

-- clearAll in a timer handler cancels it too.
-- check: ordered
SELECT * FROM Overrule(TABLE clicks PARTITION BY name, 'clearAll');
--> [name STRING, fired STRING, due BIGINT]
--> +I[Ada, first, 4000]

-- A handler may set the next timer, and stops once the watermark is Infinity.
-- check: unordered
SELECT * FROM Heartbeat(input => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, seen INT, rowtime TIMESTAMP(3)]
--> +I[Ada, 2, 1970-01-01 00:00:03.500]
--> +I[Ada, 3, 1970-01-01 00:00:11.500]
--> +I[Bo, 2, 1970-01-01 00:00:04.500]
--> +I[Bo, 2, 1970-01-01 00:00:11.500]

-- A timer without a handler fires without effect.
-- check: ordered
SELECT name, due FROM Unheard(input => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts));
--> [name STRING, due BIGINT]
--> +I[Ada, 1500]
--> +I[Bo, 2500]
--> +I[Ada, 3500]
--> +I[Bo, 9500]
--> +I[Ada, 10500]

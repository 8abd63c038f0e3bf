// The job that the fault, kill and full-disk tests disturb, and how to read what it wrote.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import Sqlite from "better-sqlite3";
import { randomFrom } from "../storage/support.ts";

export function clicks(rows: number, users: number): string {
  const random = randomFrom(7);
  const time = (row: number) => new Date(1000 * row + random(1500)).toISOString().slice(0, -1).replace("T", " ");
  return Array.from({ length: rows }, (_, row) => `u${random(users)},p${random(3)},${random(100)},${time(row)}\n`).join(
    "",
  );
}

/** Reads `input`, and writes `tracked.csv` and two stored tables in `folder`. `tracker` is the function's module. */
export const script = (input: string, folder: string, tracker: string): string => `
  CREATE TEMPORARY FUNCTION Tracker AS '${tracker}';
  CREATE TEMPORARY TABLE clicks (
    name STRING, page STRING, cents INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND
  ) WITH ('connector' = 'filesystem', 'path' = '${input}', 'format' = 'csv');
  CREATE TEMPORARY TABLE tracked (name STRING, what STRING)
    WITH ('connector' = 'filesystem', 'path' = '${join(folder, "tracked.csv")}', 'format' = 'csv');
  CREATE TABLE windows (title STRING, window_end TIMESTAMP(3), cents INT);
  CREATE TABLE totals (name STRING PRIMARY KEY NOT ENFORCED, clicks BIGINT);
  EXECUTE STATEMENT SET BEGIN
    INSERT INTO tracked SELECT name, what
      FROM Tracker(input => TABLE clicks PARTITION BY name, on_time => DESCRIPTOR(ts), uid => 'tracker');
    INSERT INTO windows SELECT title, window_end, cents
      FROM (SELECT page, window_end, SUM(cents) AS cents FROM TUMBLE(TABLE clicks, DESCRIPTOR(ts), INTERVAL '4' SECOND)
            GROUP BY page, window_start, window_end)
      JOIN (VALUES ('p0', 'Home'), ('p1', 'Cart'), ('p2', 'Help')) AS titles (id, title) ON page = id;
    INSERT INTO totals SELECT name, COUNT(*) FROM clicks GROUP BY name;
  END`;

/** By way of the project's folder, since in a bundled benchmark `import.meta.url` is that of the benchmark. */
export const TRACKER = fileURLToPath(new URL("../../test/durability/tracker.ts", import.meta.url));

/** All that the job has written, in order, after SQLite has checked the file. */
export function sinksIn(folder: string) {
  const file = new Sqlite(join(folder, "app.db"), { fileMustExist: true });
  try {
    const rows = (sql: string) => file.prepare(sql).raw().all();
    const tracked = join(folder, "tracked.csv");
    return {
      integrity: rows("PRAGMA integrity_check").join(),
      tracked: existsSync(tracked) ? readFileSync(tracked, "latin1") : "",
      windows: rows("SELECT * FROM windows"),
      // An update may use up a sequence number, so only the order of these is fixed.
      totals: rows("SELECT name, clicks FROM totals ORDER BY _seq"),
    };
  } finally {
    file.close();
  }
}

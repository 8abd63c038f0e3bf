import { join } from "node:path";
import { onTestFinished } from "vitest";
import { ManualClock } from "../../src/core/clock.ts";
import { Database } from "../../src/storage/database.ts";
import { openSession, scratch } from "./session.ts";

const COLUMNS = `k STRING, n INT, s INT, ts AS TO_TIMESTAMP_LTZ(s, 0), pt AS PROCTIME(),
  WATERMARK FOR ts AS ts - INTERVAL '2' SECOND`;

export const TEN_SECONDS_TTL = "SET 'table.exec.state.ttl' = '10 s';";

/** The stored tables `t` and `u`, and a durable job over them that each call of `feed` gives more rows and runs again. */
export async function startJob(query, settings = "") {
  const file = join(scratch(), "state.db");
  const clock = new ManualClock(Date.UTC(2025, 0, 1));
  const db = openSession({ file, clock });
  onTestFinished(() => db.close());
  await db.execute(`${settings} CREATE TABLE t (${COLUMNS}); CREATE TABLE u (${COLUMNS})`);
  return {
    clock,
    notices: db.notices,
    /** `rows` are values for `t`, or an object with values for each table. */
    async feed(rows = {}, drain = false) {
      for (const [table, values] of Object.entries(typeof rows === "string" ? { t: rows } : rows)) {
        await db.execute(`INSERT INTO ${table} VALUES ${values}`);
      }
      return db.changes(query, { jobName: "job", drain });
    },
    saved() {
      const database = Database.open({ file });
      const [{ stateBytes, timers }] = database.jobs.list();
      database.close();
      return { stateBytes, timers };
    },
  };
}

import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect } from "vitest";
import { PtfsqlError } from "../../src/core/errors.ts";
import { openSession, scratch } from "../support/session.ts";

/** A function that counts each key's rows. Any of its members can be replaced. */
export const counter = (members = {}) => {
  const all = {
    args: "{ input: table.set() }",
    state: "{ seen: state.value({ n: t.int().default(0) }) }",
    output: "t.string()",
    eval: "(ctx, { seen }) => ctx.collect(String(++seen.n))",
    ...members,
  };
  return `import { defineProcessTableFunction, state, t, table } from "ptfsql";
    export default defineProcessTableFunction({ ${Object.entries(all).map((member) => member.join(": "))} });`;
};

export const FUNCTION = "CREATE TEMPORARY FUNCTION F AS './f.ts';";

export const counts = (from = "TABLE events", uid = "u") =>
  `SELECT * FROM F(input => ${from} PARTITION BY k, uid => '${uid}')`;

/** A folder with a database and the function `F`. Each `run` is a session of its own, as a run of the command is. */
export function project(files = {}, sessionOptions = {}) {
  const folder = scratch({ "f.ts": counter(), ...files });
  const file = join(folder, "app.db");
  const open = (options = {}) => openSession({ file, script: join(folder, "job.sql"), ...sessionOptions, ...options });
  const self = {
    folder,
    file,
    open,
    /** Those of the last run. */
    notices: [],
    write: (name, text) => writeFileSync(join(folder, name), text),
    append: (name, text) => appendFileSync(join(folder, name), text),
    read: (name) => readFileSync(join(folder, name), "utf8"),
    async run(sql, flags = {}, options = {}) {
      const { changes, notices, close } = open(options);
      self.notices = notices;
      return changes(FUNCTION + sql, flags).finally(close);
    },
    /** The message and hint with which a run is refused. The file must stay as it was, byte for byte. */
    async refusal(sql, flags = {}) {
      const before = readFileSync(file);
      const error = await self.run(sql, flags).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(PtfsqlError);
      expect(readFileSync(file).equals(before), "the file is unchanged").toBe(true);
      return `${error.message}; ${error.hint}`;
    },
    /** Runs one statement as `sqlite3` would. */
    sqlite(sql) {
      const handle = new Sqlite(file);
      try {
        const statement = handle.prepare(sql);
        return statement.reader ? statement.raw().all() : statement.run();
      } finally {
        handle.close();
      }
    },
  };
  return self;
}

export const EVENTS = "CREATE TABLE events (k STRING, v INT);";
export const add = (...keys) => `INSERT INTO events VALUES ${keys.map((key) => `('${key}', 1)`)};`;

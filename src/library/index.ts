import { LibraryDatabase } from "./database.ts";
import { checkOpenOptions } from "./known-options.ts";
import type { Database, OpenOptions } from "./types.ts";

/** Opens a database, and creates its file if there is none. Without a file, nothing outlasts the process. */
export function open(options: OpenOptions = {}): Database {
  if (typeof options !== "object") throw new TypeError('open takes options, as in open({ file: "app.db" })');
  checkOpenOptions(options);
  return new LibraryDatabase(options);
}

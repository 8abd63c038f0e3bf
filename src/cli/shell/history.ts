import { appendFileSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, type Notify } from "../../core/errors.ts";

const KEPT = 1000;
const OWNER_ONLY = { mode: 0o600 };

/** The statements typed, in this shell and earlier ones. The file has a JSON string on each line, and shells share it. */
export class History {
  /** The oldest first. */
  readonly entries: string[] = [];
  readonly #notify: Notify;
  /** Empty if nothing is to be saved. */
  #file = process.env.PTFSQL_HISTORY ?? join(homedir(), ".ptfsql_history");

  constructor(notify: Notify) {
    this.#notify = notify;
    this.#withFile((file) => {
      appendFileSync(file, "", OWNER_ONLY);
      const lines = readFileSync(file, "utf8").split("\n");
      this.entries.push(...lines.slice(-KEPT - 1).flatMap(decode));
      if (lines.length < 2 * KEPT) return;
      const shorter = `${file}.${process.pid}`;
      writeFileSync(shorter, this.entries.map(encode).join(""), OWNER_ONLY);
      renameSync(shorter, file);
    });
  }

  /** A private statement can be recalled until this shell ends, and is never written down. */
  add(text: string, isPrivate: boolean): void {
    if (text === this.entries.at(-1)) return;
    this.entries.push(text);
    if (!isPrivate) this.#withFile((file) => appendFileSync(file, encode(text), OWNER_ONLY));
  }

  #withFile(use: (file: string) => void): void {
    try {
      if (this.#file !== "") use(this.#file);
    } catch (error) {
      this.#file = "";
      this.#notify({ level: "warning", message: `the history will not be saved: ${messageOf(error)}` });
    }
  }
}

const encode = (text: string): string => `${JSON.stringify(text)}\n`;

/** Nothing for a line that is damaged. */
function decode(line: string): string[] {
  try {
    const text: unknown = JSON.parse(line);
    return typeof text === "string" ? [text] : [];
  } catch {
    return [];
  }
}

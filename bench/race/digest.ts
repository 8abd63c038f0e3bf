import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { crc32 } from "node:zlib";

/** Stands for a bag of rows: equal bags have equal digests, in whatever order the rows came and went. */
class Digest {
  #rows = 0;
  #sum = 0;

  add(row: string | Uint8Array, times = 1): void {
    this.#rows += times;
    this.#sum = (this.#sum + times * crc32(row)) >>> 0;
  }

  toString(): string {
    return `${this.#rows} rows, checksum ${this.#sum.toString(16)}`;
  }
}

/** Of the lines in all finished files under a folder. */
export function digestOfFolder(folder: string): string {
  const digest = new Digest();
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    const path = join(folder, name);
    if (/^[._]/.test(basename(name)) || !statSync(path).isFile()) continue;
    const bytes = readFileSync(path);
    for (let start = 0, end = bytes.indexOf(10); end >= 0; start = end + 1, end = bytes.indexOf(10, start)) {
      digest.add(bytes.subarray(start, end));
    }
  }
  return String(digest);
}

/** Of the table that each `print` sink's changes leave, by the sink's identifier. */
export function digestsOfPrinted(output: string): Map<string, string> {
  const digests = new Map<string, Digest>();
  for (const [, name, sign, row] of output.matchAll(/^(\w+)(?::\d+)?> ([+-])[IUD](.*)$/gm)) {
    const digest = digests.get(name) ?? new Digest();
    digests.set(name, digest);
    digest.add(row, sign === "+" ? 1 : -1);
  }
  return new Map([...digests].map(([name, digest]) => [name, String(digest)]));
}

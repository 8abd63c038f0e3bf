import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { IoError, messageOf, type SourceText } from "../core/errors.ts";
import type { Script } from "./options.ts";

/** Editors on Windows save with a byte order mark, and PowerShell in UTF-16. */
function decode(bytes: Uint8Array): string {
  const encoding =
    bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : bytes[0] === 0xfe && bytes[1] === 0xff ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error("it is neither UTF-8 nor UTF-16 text");
  }
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENAMETOOLONG: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export function readScript(script: Script): SourceText {
  if ("text" in script) return script;
  try {
    return { text: decode(readFileSync(script.file)), file: resolve(script.file) };
  } catch (cause) {
    const reason = REASONS[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
    throw new IoError(`cannot read the script '${script.file}': ${reason}`, {
      hint: /^\s*\w+\s/.test(script.file) ? "to run SQL from the command line, put -e before it" : undefined,
    });
  }
}

export async function readStdinScript(): Promise<SourceText> {
  try {
    return { text: decode(await buffer(process.stdin)) };
  } catch (cause) {
    throw new IoError(`cannot read the SQL on stdin: ${messageOf(cause)}`);
  }
}

import { CodeBuilder } from "../../core/codegen.ts";
import { type Field, isText, isTimestamp } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";
import type { Reading } from "../values/conventions.ts";
import { scannerOf } from "../values/scan.ts";
import type { InputWindow } from "../window.ts";
import type { Converter } from "./convert.ts";
import { CLOSE_OBJECT, COLON, COMMA, type JsonParser, QUOTE, skipSpace } from "./syntax.ts";

export interface DecoderParts {
  readonly window: InputWindow;
  readonly parser: JsonParser;
  readonly fields: readonly Field[];
  readonly converters: readonly Converter[];
  readonly reading: Reading;
  /** Whether a key that is no column's can be passed over without a word. */
  isIgnored(key: string): boolean;
  /** Whether a row may lack a column's key. */
  readonly mayLackKeys: boolean;
}

/**
 * Generates the reader of an ordinary object at the window's `at`, which builds no tree and leaves `window.stop` after
 * the object. For anything else it gives undefined or throws, and consumes nothing either way.
 */
export function compileDecoder(parts: DecoderParts): () => Row | undefined {
  const { fields, window, parser } = parts;
  const code = new CodeBuilder();
  const [w, json, space] = [code.constant(window), code.constant(parser), code.constant(skipSpace)];
  const values = fields.map((_, index) => `c${index}`);

  const readValue = ({ type }: Field, index: number): string => {
    const general = `${values[index]} = ${code.constant(parts.converters[index])}(${json}.parse(at, 1));`;
    if (isText(type)) return `if (bytes[at] === ${QUOTE}) ${values[index]} = ${json}.string(at); else ${general}`;
    const scanner = scannerOf(type, { ...parts.reading, decimalSeparator: "." });
    if (scanner === undefined) return general;
    const scanned = (from: string): string =>
      `(${values[index]} = ${code.constant(scanner)}(${w}, ${from})) !== undefined`;
    if (isTimestamp(type)) {
      return `if (bytes[at] === ${QUOTE} && ${scanned("at + 1")} && bytes[${w}.stop] === ${QUOTE}) ${w}.stop++; else ${general}`;
    }
    return `if (!(${scanned("at")} && ((byte = bytes[${w}.stop]) === ${COMMA} || byte === ${CLOSE_OBJECT}))) ${general}`;
  };

  const keys = new KeyFinder(parts);
  const lacking = fields.flatMap(({ type }, index) => [
    ...(parts.mayLackKeys && type.nullable ? [] : [`${values[index]} === undefined`]),
    ...(type.nullable ? [] : [`${values[index]} === null`]),
  ]);
  return code.build(`return () => {
    const bytes = ${w}.bytes;
    let at = ${w}.at, byte = 0, key = -1${values.map((value) => `, ${value}`).join("")};
    do {
      if (bytes[++at] !== ${QUOTE} && bytes[at = ${space}(bytes, at)] !== ${QUOTE}) return undefined;
      key = ${code.constant(keys)}.find(at, key);
      if (bytes[at = ${w}.stop] !== ${COLON} && bytes[at = ${space}(bytes, at)] !== ${COLON}) return undefined;
      if (bytes[++at] <= 32) at = ${space}(bytes, at);
      switch (key) {
        ${fields.map((field, index) => `case ${index}: ${readValue(field, index)} break;`).join("\n")}
        case ${IGNORED}: ${json}.parse(at, 1); break;
        default: return undefined;
      }
      if (bytes[at = ${w}.stop] <= 32) at = ${space}(bytes, at);
    } while (bytes[at] === ${COMMA});
    if (${[`bytes[at] !== ${CLOSE_OBJECT}`, ...lacking].join(" || ")}) return undefined;
    ${w}.stop = at + 1;
    return [${values.map((value) => `${value} ?? null`).join(", ")}];
  };`);
}

const IGNORED = -1;
const UNKNOWN = -2;

/** Keys mostly come in the same order in every row, so the one that came next last time is tried on the bytes first. */
class KeyFinder {
  readonly #parts: DecoderParts;
  readonly #columns: ReadonlyMap<string, number>;
  readonly #literals: readonly Buffer[];
  /** By the previous key's column plus one. */
  readonly #successors: Int32Array;

  constructor(parts: DecoderParts) {
    this.#parts = parts;
    this.#columns = new Map(parts.fields.map((field, index) => [field.name, index]));
    this.#literals = parts.fields.map((field) => Buffer.from(JSON.stringify(field.name)));
    this.#successors = new Int32Array(parts.fields.length + 1).fill(IGNORED);
  }

  /** The column of the key at `start`. Leaves `window.stop` after the key. */
  find(start: number, previous: number): number {
    const { window, parser } = this.#parts;
    const expected = this.#successors[previous + 1];
    if (expected >= 0) {
      const literal = this.#literals[expected];
      const bytes = window.bytes;
      let length = 1;
      while (length < literal.length && bytes[start + length] === literal[length]) length++;
      window.stop = start + length;
      if (length === literal.length) return expected;
    }
    const key = parser.string(start);
    const column = this.#columns.get(key) ?? (this.#parts.isIgnored(key) ? IGNORED : UNKNOWN);
    this.#successors[previous + 1] = column;
    return column;
  }
}
